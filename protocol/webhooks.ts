import { z } from "zod";
import { timeSchema, webUrlSchema } from "./common.ts";
import { fromBase64, toBase64 } from "./encoding.ts";
import { createSigner } from "./signing.ts";
import type { Batch, TaskSummary } from "./tasks.ts";

export const EVENT_TYPES = ["task.succeeded", "task.failed", "task.cancelled", "batch.ended", "balance.low"] as const;
export type EventType = (typeof EVENT_TYPES)[number];

export type WebhookEvent = { timestamp: string } & (
  | { type: "task.succeeded" | "task.failed" | "task.cancelled"; data: TaskSummary }
  | { type: "batch.ended"; data: Batch }
  | { type: "balance.low"; data: { accountId: string; balance: number; threshold: number } }
);

export const webhookRequestSchema = z.strictObject({
  url: webUrlSchema,
  events: z.array(z.enum(EVENT_TYPES)).max(20).optional().describe("Default: all. With none, only callbackUrl is used"),
});
export type WebhookRequest = z.input<typeof webhookRequestSchema>;

export const webhookSchema = z.object({
  id: z.string(),
  url: z.string(),
  events: z.array(z.enum(EVENT_TYPES)),
  status: z.enum(["active", "disabled"]).describe("An endpoint that answers 410 is disabled"),
  createdAt: timeSchema,
});
export type Webhook = z.infer<typeof webhookSchema>;

export const createdWebhookSchema = webhookSchema.extend({ secret: z.string().describe("Shown once") });
export type CreatedWebhook = z.infer<typeof createdWebhookSchema>;

export const rotatedWebhookSchema = createdWebhookSchema.extend({
  previousSecretExpiresAt: timeSchema.describe("Until then, deliveries also carry a signature by the replaced secret"),
});
export type RotatedWebhook = z.infer<typeof rotatedWebhookSchema>;

export const deliverySchema = z.object({
  id: z.string().describe("The webhook-id header"),
  type: z.enum(EVENT_TYPES),
  subjectId: z.string().describe("The task, batch or account that the event is about"),
  url: z.string(),
  status: z.enum(["pending", "delivered", "failed"]),
  attempts: z.number().int(),
  statusCode: z.number().int().nullable(),
  error: z.string().nullable(),
  createdAt: timeSchema,
  lastAttemptAt: timeSchema.nullable(),
  nextAttemptAt: timeSchema.nullable(),
});
export type Delivery = z.infer<typeof deliverySchema>;

export const WEBHOOK_SECRET_PREFIX = "whsec_";

/** The `v1,…` entry of a Standard Webhooks `webhook-signature` header. */
export async function webhookSignature(
  secret: string,
  id: string,
  timestampSeconds: number,
  body: string,
): Promise<string> {
  const sign = await createSigner(fromBase64(secret.replace(WEBHOOK_SECRET_PREFIX, "")));
  return `v1,${toBase64(await sign(`${id}.${timestampSeconds}.${body}`))}`;
}
