import { sql } from "drizzle-orm";
import { index, integer, sqliteTable, text } from "drizzle-orm/sqlite-core";
import type { Delivery, EventType, Webhook } from "../../../../protocol/webhooks.ts";

export const webhooks = sqliteTable(
  "webhooks",
  {
    seq: integer().primaryKey(),
    id: text().notNull().unique(),
    accountId: text().notNull(),
    url: text().notNull(),
    /** Sealed, together with the secrets that it has replaced: see signing-secrets.ts. */
    secret: text().notNull(),
    /** JSON. */
    events: text().notNull(),
    status: text().$type<Webhook["status"]>().notNull(),
    createdAt: integer().notNull(),
  },
  (table) => [index("webhooks_by_account").on(table.accountId)],
);
export type WebhookRow = typeof webhooks.$inferSelect;

/** The outbox and the log. A row is written by the same transaction as the event that it tells of. */
export const deliveries = sqliteTable(
  "deliveries",
  {
    seq: integer().primaryKey(),
    id: text().notNull().unique(),
    accountId: text().notNull(),
    webhookId: text().notNull(),
    /** Empty for the webhook's own, which may be long and would be copied for every event. */
    url: text().notNull(),
    type: text().$type<EventType>().notNull(),
    subjectId: text().notNull(),
    /** JSON, for an event whose subject goes on changing. An ended task or batch is read when it is sent. */
    data: text(),
    status: text().$type<Delivery["status"]>().notNull().default("pending"),
    attempts: integer().notNull().default(0),
    statusCode: integer(),
    error: text(),
    createdAt: integer().notNull(),
    lastAttemptAt: integer(),
    nextAttemptAt: integer(),
  },
  (table) => [
    index("deliveries_by_webhook").on(table.accountId, table.webhookId),
    index("deliveries_by_subject").on(table.subjectId),
    index("deliveries_due").on(table.accountId, table.nextAttemptAt).where(sql`nextAttemptAt IS NOT NULL`),
  ],
);
export type DeliveryRow = typeof deliveries.$inferSelect;
