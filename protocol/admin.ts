import { z } from "zod";
import { accountLimitsSchema, accountStatusSchema, accountSummarySchema, creditsSchema } from "./accounts.ts";
import { DEFAULT_POOL, integerBetween, nameSchema, poolNameSchema, timeSchema } from "./common.ts";
import { engineOfferSchema, slotsSchema } from "./node-messages.ts";

const someLimits = accountLimitsSchema.partial();

export const accountRequestSchema = z.strictObject({
  name: nameSchema,
  credits: creditsSchema.default(0),
  plan: nameSchema.optional(),
  limits: someLimits.optional(),
});
export type AccountRequest = z.input<typeof accountRequestSchema>;

export const createdAccountSchema = accountSummarySchema.extend({ key: z.string().describe("Shown once") });
export type CreatedAccount = z.infer<typeof createdAccountSchema>;

export const accountPatchSchema = z.strictObject({
  name: nameSchema.optional(),
  status: accountStatusSchema.optional(),
  plan: nameSchema.nullish(),
  limits: someLimits.nullish().describe("Merged into the account's own limits; null removes them"),
});
export type AccountPatch = z.input<typeof accountPatchSchema>;

export const creditRequestSchema = z.strictObject({
  amount: creditsSchema.min(1),
  reference: z.string().min(1).max(200).describe("Credits are added once per reference"),
});
export type CreditRequest = z.input<typeof creditRequestSchema>;

export const creditedSchema = z.object({ balance: z.number().int(), applied: z.boolean() });
export type Credited = z.infer<typeof creditedSchema>;

export const nodeRequestSchema = z.strictObject({ name: nameSchema, pool: poolNameSchema.default(DEFAULT_POOL) });
export type NodeRequest = z.input<typeof nodeRequestSchema>;

export const nodeSchema = z.object({
  id: z.string(),
  name: z.string(),
  pool: z.string(),
  status: z.enum(["online", "draining", "offline", "revoked"]),
  version: z.string().nullable(),
  engines: z.array(engineOfferSchema),
  slots: slotsSchema,
  busy: slotsSchema,
  settings: z.record(z.string(), z.string()).describe("The node's settings that decide whether a job succeeds"),
  memoryBytes: z.number().nullable(),
  lastHeartbeatAt: timeSchema.nullable(),
  createdAt: timeSchema,
});
export type NodeInfo = z.infer<typeof nodeSchema>;

export const createdNodeSchema = nodeSchema.extend({ token: z.string().describe("Shown once") });
export type CreatedNode = z.infer<typeof createdNodeSchema>;

export const poolSchema = z.object({
  name: z.string(),
  nodes: z.number().int().describe("Nodes that can take work"),
  queued: z.number().int(),
  running: z.number().int(),
  sessions: z.number().int(),
  oldestWaitMs: z.number().int(),
  unsettled: z.number().int().describe("Jobs that have ended and are not yet in the database"),
  paused: z.boolean().describe("Whether tasks are held back until storage has taken those"),
});
export type PoolInfo = z.infer<typeof poolSchema>;

const price = integerBetween(0, 1e6);
const pricesSchema = z.strictObject({ http: price, browser: price, session: price });
export type Prices = z.infer<typeof pricesSchema>;

/** A domain stands for itself and its subdomains. */
const domainSchema = z
  .string()
  .trim()
  .max(255)
  .regex(/^(\*?\.)?(\[[0-9a-f:.]+\]|[^\s/:@?#*\\]+)$/i, "must be a domain such as example.com, without scheme or port")
  .refine((domain) => URL.canParse(`http://${domain.replace(/^\*?\./, "")}`), "is not a valid domain");

export const settingsSchema = z.strictObject({
  prices: pricesSchema,
  domainPrices: z.record(domainSchema, pricesSchema.partial()),
  plans: z.record(nameSchema, someLimits),
  deniedDomains: z.array(domainSchema).max(10_000),
  hostConcurrency: integerBetween(1, 1e6).describe("Tasks at once against one host, per pool"),
  requireRobots: z.boolean(),
  resultRetentionMs: integerBetween(100, 365 * 86_400_000),
  maxPoolQueued: integerBetween(1, 200_000).describe("Waiting tasks per pool, over all accounts"),
  spareSlotPercent: integerBetween(0, 100).describe(
    "How far past its slots a full node may go, for one job each of accounts that would otherwise get none",
  ),
  anonymousRequestsPerMinute: integerBetween(1, 1e9),
});
export type Settings = z.infer<typeof settingsSchema>;

export const settingsPatchSchema = settingsSchema.extend({ prices: pricesSchema.partial() }).partial();
export type SettingsPatch = z.input<typeof settingsPatchSchema>;

export const DEFAULT_SETTINGS: Settings = {
  prices: { http: 1, browser: 5, session: 5 },
  domainPrices: {},
  plans: {},
  deniedDomains: [],
  hostConcurrency: 20,
  requireRobots: false,
  resultRetentionMs: 86_400_000,
  maxPoolQueued: 100_000,
  spareSlotPercent: 50,
  anonymousRequestsPerMinute: 120,
};

export const auditSchema = z.object({
  ok: z.boolean(),
  problems: z.array(z.object({ check: z.string(), id: z.string(), message: z.string() })),
});
export type Audit = z.infer<typeof auditSchema>;
