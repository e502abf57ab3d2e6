import { and, count, eq, exists } from "drizzle-orm";
import type { Deleted, Page } from "../../../../protocol/common.ts";
import { randomBytes, toBase64 } from "../../../../protocol/encoding.ts";
import { sealText } from "../../../../protocol/sealing.ts";
import {
  type CreatedWebhook,
  type Delivery,
  EVENT_TYPES,
  WEBHOOK_SECRET_PREFIX,
  type Webhook,
  type WebhookRequest,
} from "../../../../protocol/webhooks.ts";
import { addressRefusal } from "../../platform/addresses.ts";
import { database, isoTime, isoTimeOrNull } from "../../platform/database.ts";
import { ApiError, invalidField, notFound } from "../../platform/errors.ts";
import { newId } from "../../platform/ids.ts";
import { newestFirst, type PageQuery } from "../../platform/paging.ts";
import { sealingKey } from "../../platform/secrets.ts";
import type { CustomerContext } from "../accounts/customer.ts";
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

export async function createWebhook(context: CustomerContext, request: WebhookRequest): Promise<CreatedWebhook> {
  const { env, caller } = context;
  const { href: url, username, password } = new URL(request.url);
  if (username || password) throw invalidField("url", "cannot hold a login. Check the signature instead.");
  const refusal = addressRefusal(env, url);
  if (refusal) throw new ApiError("target_denied", refusal);
  const db = database(env);
  const own = eq(webhooks.accountId, caller.account.id);
  const existing = await db.select({ total: count() }).from(webhooks).where(own).get();
  if ((existing?.total ?? 0) >= MOST_WEBHOOKS) {
    throw new ApiError("conflict", `An account may have ${MOST_WEBHOOKS} webhooks. Delete one first.`);
  }
  const id = newId("hook");
  const secret = WEBHOOK_SECRET_PREFIX + toBase64(randomBytes(32));
  const row = {
    id,
    accountId: caller.account.id,
    url,
    secret: await sealText(await sealingKey(env, id), secret),
    events: JSON.stringify([...new Set(request.events ?? EVENT_TYPES)]),
    status: "active",
    createdAt: Date.now(),
  } as const;
  await db.insert(webhooks).values(row);
  return { ...webhookView(row), secret };
}

export const listWebhooks = ({ env, caller }: CustomerContext, query: PageQuery): Promise<Page<Webhook>> =>
  newestFirst(env, webhooks, eq(webhooks.accountId, caller.account.id), query, webhookView);

export async function deleteWebhook(context: CustomerContext, id: string): Promise<Deleted> {
  await findWebhook(context, id);
  await database(context.env).delete(webhooks).where(eq(webhooks.id, id));
  return { id, deleted: true };
}

export async function listDeliveries(context: CustomerContext, id: string, query: PageQuery): Promise<Page<Delivery>> {
  const { accountId } = await findWebhook(context, id);
  const own = and(eq(deliveries.accountId, accountId), eq(deliveries.webhookId, id));
  return newestFirst(context.env, deliveries, own, query, deliveryView);
}

export async function redeliver(context: CustomerContext, id: string, deliveryId: string): Promise<Delivery> {
  const { accountId } = await findWebhook(context, id);
  const db = database(context.env);
  const own = and(eq(deliveries.id, deliveryId), eq(deliveries.webhookId, id));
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
}
