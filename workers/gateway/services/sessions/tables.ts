import { sql } from "drizzle-orm";
import { index, integer, sqliteTable, text, uniqueIndex } from "drizzle-orm/sqlite-core";
import type { EngineName } from "../../../../protocol/browser-options.ts";
import type { CloseReason } from "../../../../protocol/sessions.ts";

export const sessions = sqliteTable(
  "sessions",
  {
    seq: integer().primaryKey(),
    id: text().notNull().unique(),
    accountId: text().notNull(),
    keyId: text().notNull(),
    pool: text().notNull(),
    engine: text().$type<EngineName>().notNull(),
    profileId: text(),
    url: text(),
    host: text(),
    credits: integer().notNull(),
    createdAt: integer().notNull(),
    deadlineAt: integer().notNull(),
    closedAt: integer(),
    closeReason: text().$type<CloseReason>(),
    /** JSON: a StoredArtifact. */
    trace: text(),
    purgeAt: integer(),
    hasBlobs: integer().notNull(),
    idempotencyKey: text(),
    requestDigest: text(),
  },
  (table) => [
    index("sessions_by_account").on(table.accountId),
    index("sessions_open").on(table.accountId).where(sql`closedAt IS NULL`),
    // This is a profile's hold: it is taken by the batch that opens a session, and ends with the session.
    uniqueIndex("sessions_hold_profile").on(table.profileId).where(sql`profileId IS NOT NULL AND closedAt IS NULL`),
    uniqueIndex("sessions_once").on(table.accountId, table.idempotencyKey).where(sql`idempotencyKey IS NOT NULL`),
    index("sessions_to_purge").on(table.purgeAt).where(sql`purgeAt IS NOT NULL`),
  ],
);
export type SessionRow = Omit<typeof sessions.$inferSelect, "seq">;
