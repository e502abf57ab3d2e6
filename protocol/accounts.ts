import { z } from "zod";
import { integerBetween, momentSchema, nameSchema, pageQuerySchema, timeRangeFields, timeSchema } from "./common.ts";

export const creditsSchema = integerBetween(0, 1e12);

export const accountLimitsSchema = z.strictObject({
  requestsPerMinute: integerBetween(1, 1e9),
  burst: integerBetween(1, 1e9),
  concurrency: integerBetween(1, 1e6),
  maxQueued: integerBetween(0, 1e7),
  maxSessions: integerBetween(0, 1e6),
  maxRefundsPerDay: integerBetween(0, 1e9).describe(
    "Refunds in a UTC day for browser tasks that fail or are cancelled after their page has loaded",
  ),
  maxUnchargedBytesPerDay: integerBetween(0, 1e15).describe(
    "What the account may store in a UTC day beyond what its spending covers",
  ),
});
export type AccountLimits = z.infer<typeof accountLimitsSchema>;

export const DEFAULT_LIMITS: AccountLimits = {
  requestsPerMinute: 1000,
  burst: 100,
  concurrency: 10,
  maxQueued: 5000,
  maxSessions: 5,
  maxRefundsPerDay: 500,
  maxUnchargedBytesPerDay: 9_000_000,
};

export const accountStatusSchema = z.enum(["active", "suspended"]);
export type AccountStatus = z.infer<typeof accountStatusSchema>;

export const accountSummarySchema = z.object({
  id: z.string(),
  name: z.string(),
  email: z.string().nullable(),
  status: accountStatusSchema,
  balance: z.number().int(),
  owed: z.number().int().describe("What debits could not take. Later credits and refunds pay it first"),
  plan: z.string().nullable(),
  limits: accountLimitsSchema,
  lowBalanceThreshold: z.number().int(),
  refundsToday: z.number().int().describe("Those that count against maxRefundsPerDay"),
  createdAt: timeSchema,
});
export type AccountSummary = z.infer<typeof accountSummarySchema>;

const activitySchema = z.object({ queued: z.number().int(), running: z.number().int(), sessions: z.number().int() });
export type Activity = z.infer<typeof activitySchema>;

export const accountSchema = accountSummarySchema.extend({ active: activitySchema });
export type Account = z.infer<typeof accountSchema>;

export const accountUpdateSchema = z.strictObject({
  lowBalanceThreshold: creditsSchema
    .nullable()
    .describe("A balance under this sends balance.low. null: a tenth of the balance after the last top-up"),
});

export const ledgerEntrySchema = z.object({
  kind: z.enum(["credit", "charge", "refund", "debit", "repayment"]),
  amount: z.number().int().describe("The change in the balance: negative for a charge, a debit or a repayment"),
  owedChange: z.number().int().describe("What a debit added to the account's owed, or a repayment took off it"),
  balance: z.number().int().describe("After this entry"),
  taskId: z.string().nullable(),
  sessionId: z.string().nullable(),
  reference: z.string().nullable(),
  createdAt: timeSchema,
});
export type LedgerEntry = z.infer<typeof ledgerEntrySchema>;

export const usageQuerySchema = pageQuerySchema.extend({
  limit: pageQuerySchema.shape.limit.unwrap().default(1000).describe("Items on a page"),
  ...timeRangeFields,
  groupBy: z.enum(["day", "hour", "mode", "host", "key", "error"]).default("day"),
});
export type UsageFilter = z.output<typeof usageQuerySchema>;

export const usageItemSchema = z.object({
  group: z.string(),
  tasks: z.number().int().describe("Ended tasks, cancelled ones included"),
  succeeded: z.number().int(),
  failed: z.number().int(),
  credits: z.number().int().describe("Net charges of tasks and sessions"),
  durationMs: z.number().int().describe("Time from acceptance to end, summed over the tasks that succeeded"),
});
export type UsageItem = z.infer<typeof usageItemSchema>;

export const SCOPES = ["run", "read", "manage"] as const;
export type Scope = (typeof SCOPES)[number];

export const keyRequestSchema = z.strictObject({
  name: nameSchema.optional(),
  scopes: z.array(z.enum(SCOPES)).min(1).max(10).optional().describe("Default: those of the calling key"),
  expiresAt: momentSchema.nullish(),
  creditLimit: creditsSchema.nullish(),
});
export type KeyRequest = z.input<typeof keyRequestSchema>;

export const keySchema = z.object({
  id: z.string(),
  name: z.string(),
  prefix: z.string().describe("The key's first characters"),
  parentId: z.string().nullable().describe("The key that minted it. null if the operator did, or it is not known"),
  scopes: z.array(z.enum(SCOPES)),
  expiresAt: timeSchema.nullable(),
  creditLimit: z.number().int().nullable(),
  creditsUsed: z.number().int(),
  createdAt: timeSchema,
  revokedAt: timeSchema.nullable(),
  revokedBy: z.string().nullable().describe("The key that revoked it"),
  rotatedBy: z.string().nullable().describe("The last other key that rotated it, and so saw its secret"),
});
export type Key = z.infer<typeof keySchema>;

export const revokeQuerySchema = z.strictObject({
  descendants: z
    .enum(["true", "false"])
    .default("false")
    .describe("With true, also revokes the keys that it minted, at any depth. The calling key may be one of them"),
});

export const revokedKeySchema = keySchema.extend({
  revokedDescendants: z.number().int().describe("How many other keys this request revoked"),
});
export type RevokedKey = z.infer<typeof revokedKeySchema>;

export const issuedKeySchema = keySchema.extend({ key: z.string().describe("Shown once") });
export type IssuedKey = z.infer<typeof issuedKeySchema>;
