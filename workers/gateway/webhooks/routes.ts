import { and, count, eq, exists } from "drizzle-orm";
import { deletedSchema, pageQuerySchema, pageSchema } from "../../../protocol/common.ts";
import { randomBytes, toBase64 } from "../../../protocol/encoding.ts";
import { sealText } from "../../../protocol/sealing.ts";
import {
  createdWebhookSchema,
  type Delivery,
  deliverySchema,
  EVENT_TYPES,
  WEBHOOK_SECRET_PREFIX,
  type Webhook,
  webhookRequestSchema,
  webhookSchema,
} from "../../../protocol/webhooks.ts";
import { type CustomerContext, endpoint } from "../http/endpoint.ts";
import { ApiError, invalidField, notFound } from "../http/errors.ts";
import { newestFirst } from "../http/paging.ts";
import { newId } from "../ids.ts";
import { sealingKey } from "../secrets.ts";
import { addressRefusal } from "../settings/addresses.ts";
import { database, isoTime, isoTimeOrNull } from "../storage/database.ts";
import { wakeCourier } from "./events.ts";
import { type DeliveryRow, deliveries, type WebhookRow, webhooks } from "./tables.ts";

const MOST_WEBHOOKS = 20;

function webhookView({ id, url, events, status, createdAt }: Omit<WebhookRow, "seq">): Webhook {
  return { id, url, events: JSON.parse(events), status, createdAt: isoTime(createdAt) };
}

function deliveryView(row: DeliveryRow): Delivery {
  const { id, type, subjectId, url, status, attempts, statusCode, error } = row;
  const times = { lastAttemptAt: isoTimeOrNull(row.lastAttemptAt), nextAttemptAt: isoTimeOrNull(row.nextAttemptAt) };
  return { id, type, subjectId, url, status, attempts, statusCode, error, createdAt: isoTime(row.createdAt), ...times };
}

async function findWebhook({ env, caller }: CustomerContext, id: string): Promise<WebhookRow> {
  const own = and(eq(webhooks.id, id), eq(webhooks.accountId, caller.account.id));
  const row = await database(env).select().from(webhooks).where(own).get();
  if (!row) throw notFound("webhook");
  return row;
}

export const webhookEndpoints = [
  endpoint({
    method: "POST",
    path: "/v1/webhooks",
    summary: "Register an endpoint for events, and its origin for callbackUrl",
    access: ["manage"],
    body: webhookRequestSchema,
    response: createdWebhookSchema,
    statuses: [201],
    async handle({ env, caller: { account }, body }) {
      const { href: url, username, password } = new URL(body.url);
      if (username || password) throw invalidField("url", "cannot hold a login. Check the signature instead.");
      const refusal = addressRefusal(env, url);
      if (refusal) throw new ApiError("target_denied", refusal);
      const db = database(env);
      const existing = await db
        .select({ total: count() })
        .from(webhooks)
        .where(eq(webhooks.accountId, account.id))
        .get();
      if ((existing?.total ?? 0) >= MOST_WEBHOOKS) {
        throw new ApiError("conflict", `An account may have ${MOST_WEBHOOKS} webhooks. Delete one first.`);
      }
      const id = newId("hook");
      const secret = WEBHOOK_SECRET_PREFIX + toBase64(randomBytes(32));
      const row = {
        id,
        accountId: account.id,
        url,
        secret: await sealText(await sealingKey(env, id), secret),
        events: JSON.stringify([...new Set(body.events ?? EVENT_TYPES)]),
        status: "active",
        createdAt: Date.now(),
      } as const;
      await db.insert(webhooks).values(row);
      return { ...webhookView(row), secret };
    },
  }),
  endpoint({
    method: "GET",
    path: "/v1/webhooks",
    summary: "List webhooks, newest first",
    access: ["read", "manage"],
    query: pageQuerySchema,
    response: pageSchema(webhookSchema),
    handle: ({ env, caller, query }) =>
      newestFirst(env, webhooks, eq(webhooks.accountId, caller.account.id), query, webhookView),
  }),
  endpoint({
    method: "DELETE",
    path: "/v1/webhooks/:id",
    summary: "Delete a webhook. Its pending deliveries are not sent",
    access: ["manage"],
    response: deletedSchema,
    async handle(context) {
      const { id } = await findWebhook(context, context.params.id);
      await database(context.env).delete(webhooks).where(eq(webhooks.id, id));
      return { id, deleted: true as const };
    },
  }),
  endpoint({
    method: "GET",
    path: "/v1/webhooks/:id/deliveries",
    summary: "List a webhook's deliveries, newest first",
    access: ["read", "manage"],
    query: pageQuerySchema,
    response: pageSchema(deliverySchema),
    async handle(context) {
      const { id, accountId } = await findWebhook(context, context.params.id);
      const own = and(eq(deliveries.accountId, accountId), eq(deliveries.webhookId, id));
      return newestFirst(context.env, deliveries, own, context.query, deliveryView);
    },
  }),
  endpoint({
    method: "POST",
    path: "/v1/webhooks/:id/deliveries/:deliveryId/redeliver",
    summary: "Send a delivery again now, with the same webhook-id. This also enables a disabled webhook",
    access: ["manage"],
    response: deliverySchema,
    statuses: [202],
    async handle(context) {
      const { id, accountId } = await findWebhook(context, context.params.id);
      const db = database(context.env);
      const own = and(eq(deliveries.id, context.params.deliveryId), eq(deliveries.webhookId, id));
      const found = exists(db.select({ id: deliveries.id }).from(deliveries).where(own));
      // Together, or a courier that is at work could find the delivery due and its webhook still disabled.
      const [[row]] = await db.batch([
        db.update(deliveries).set({ status: "pending", nextAttemptAt: Date.now() }).where(own).returning(),
        db
          .update(webhooks)
          .set({ status: "active" })
          .where(and(eq(webhooks.id, id), found)),
      ]);
      if (!row) throw notFound("delivery");
      await wakeCourier(context.env, accountId);
      return deliveryView(row);
    },
  }),
];
