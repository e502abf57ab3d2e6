import { z } from "zod";
import { accountLimitsSchema } from "./accounts.ts";
import { integerBetween, nameSchema } from "./common.ts";

const someLimits = accountLimitsSchema.partial();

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
  historyRetentionMs: integerBetween(100, 36_500 * 86_400_000)
    .nullable()
    .describe("How long ended tasks, batches and sessions stay in history. null keeps all"),
  databaseCapacityBytes: integerBetween(1, 1e15).describe("What the database can hold. D1's Free plan has 500 MB"),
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
  historyRetentionMs: null,
  databaseCapacityBytes: 10_000_000_000,
  maxPoolQueued: 100_000,
  spareSlotPercent: 50,
  anonymousRequestsPerMinute: 120,
};

export const storageSchema = z.object({
  databaseBytes: z.number().int(),
  capacityBytes: z.number().int().describe("The setting databaseCapacityBytes"),
  warning: z.string().nullable().describe("What to do, once the database is running short"),
});
export type DatabaseStorage = z.infer<typeof storageSchema>;
