import { and, eq, exists } from "drizzle-orm";
import type { Deleted, Page } from "../../../../protocol/common.ts";
import {
  type CreatedWebhook,
  type Delivery,
  EVENT_TYPES,
  type RotatedWebhook,
  type Webhook,
  type WebhookRequest,
} from "../../../../protocol/webhooks.ts";
import { addressRefusal } from "../../platform/addresses.ts";
import { database, isoTime, isoTimeOrNull, statement } from "../../platform/database.ts";
import { ApiError, invalidField, notFound } from "../../platform/errors.ts";
import { newId } from "../../platform/ids.ts";
import { newestFirst, type PageQuery } from "../../platform/paging.ts";
import { openSecret, sealSecret } from "../../platform/secrets.ts";
import { countWebhook } from "../accounts/allowance.ts";
import type { CustomerContext } from "../accounts/customer.ts";
import { wakeCourier } from "./events.ts";
import { newSigningSecret, OVERLAP_MS, withNewSecret } from "./signing-secrets.ts";
import { type DeliveryRow, deliveries, type WebhookRow, webhooks } from "./tables.ts";

const MOST_WEBHOOKS = 20;

const INSERT_SQL = `
  INSERT INTO webhooks (accountId, id, url, secret, events, status, createdAt)
  SELECT ?1, ?2, ?3, ?4, ?5, 'active', ?6 FROM accounts
  WHERE id = ?1 AND deletedAt IS NULL AND (SELECT count(*) FROM webhooks WHERE accountId = ?1) < ${MOST_WEBHOOKS}
  RETURNING *`;

function webhookView({ id, url, events, status, createdAt }: WebhookRow): Webhook {
  return { id, url, events: JSON.parse(events), status, createdAt: isoTime(createdAt) };
}

function deliveryView(row: DeliveryRow, webhook: WebhookRow): Delivery {
  const { id, type, subjectId, status, attempts, statusCode, error } = row;
  const url = row.url || webhook.url;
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
  await countWebhook(context, url);
  const id = newId("hook");
  const secret = newSigningSecret();
  const sealed = await sealSecret(env, id, secret);
  const events = JSON.stringify([...new Set(request.events ?? EVENT_TYPES)]);
  const row = await statement(
    env,
    INSERT_SQL,
    caller.account.id,
    id,
    url,
    sealed,
    events,
    Date.now(),
  ).first<WebhookRow>();
  if (!row) throw new ApiError("conflict", `An account may have ${MOST_WEBHOOKS} webhooks. Delete one first.`);
  return { ...webhookView(row), secret };
}

export async function rotateWebhook(context: CustomerContext, id: string): Promise<RotatedWebhook> {
  const { env } = context;
  const row = await findWebhook(context, id);
  const secret = newSigningSecret();
  const now = Date.now();
  const sealed = await sealSecret(env, id, withNewSecret(await openSecret(env, id, row.secret), secret, now));
  const unchanged = and(eq(webhooks.id, id), eq(webhooks.secret, row.secret));
  const { meta } = await database(env).update(webhooks).set({ secret: sealed }).where(unchanged);
  if (meta.changes === 0)
    throw new ApiError("conflict", "Another request changed this webhook first. Send this again.");
  return { ...webhookView(row), secret, previousSecretExpiresAt: isoTime(now + OVERLAP_MS) };
}

export const listWebhooks = ({ env, caller }: CustomerContext, query: PageQuery): Promise<Page<Webhook>> =>
  newestFirst(env, webhooks, eq(webhooks.accountId, caller.account.id), query, webhookView);

export async function deleteWebhook(context: CustomerContext, id: string): Promise<Deleted> {
  await findWebhook(context, id);
  await database(context.env).delete(webhooks).where(eq(webhooks.id, id));
  return { id, deleted: true };
}

export async function listDeliveries(context: CustomerContext, id: string, query: PageQuery): Promise<Page<Delivery>> {
  const webhook = await findWebhook(context, id);
  const own = and(eq(deliveries.accountId, webhook.accountId), eq(deliveries.webhookId, id));
  return newestFirst(context.env, deliveries, own, query, (row) => deliveryView(row, webhook));
}

export async function redeliver(context: CustomerContext, id: string, deliveryId: string): Promise<Delivery> {
  const webhook = await findWebhook(context, id);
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
  await wakeCourier(context.env, webhook.accountId);
  return deliveryView(row, webhook);
}
