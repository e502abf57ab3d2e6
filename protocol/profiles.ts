import { z } from "zod";
import { type Identity, identityFields } from "./browser-options.ts";
import { integerBetween, nameSchema, pageQuerySchema, poolNameSchema, timeSchema } from "./common.ts";
import { failureSchema } from "./errors.ts";
import type { ProfileAccess } from "./jobs.ts";
import { type ProxyInput, proxySchema } from "./proxy.ts";

export const PROFILE_LIMITS = {
  perAccount: 1000,
  tags: 20,
  notesChars: 5000,
  proxies: 200,
  proxiesBytes: 32 * 1024,
  stateBytes: 8 * 2 ** 20,
  fingerprintBytes: 256 * 1024,
  /** Above the usual limit of a request, so that every export can be imported. */
  archiveBytes: 9 * 2 ** 20,
  bulkDelete: 100,
} as const;

export const PROFILE_ID_PREFIX = "prof";
/** Stands for a proxy's secret in answers. A PATCH that sends such an entry back keeps the stored one. */
export const PROXY_MASK = "***";
/** In a proxy's username or password, it becomes a token that is new for each task or session. */
export const SESSION_PLACEHOLDER = "{session}";

/** With the profile's own system, for its fingerprint: the job that makes one may have asked for another. */
export type ProfileGrant = ProfileAccess & Pick<Identity, "os">;

export const ROTATIONS = ["round_robin", "random"] as const;
export type Rotation = (typeof ROTATIONS)[number];

const oneLine = (text: z.ZodString): z.ZodString =>
  text.regex(/^[^\p{Cc}\p{Cs}]*$/u, "cannot hold control characters or broken Unicode");

const profileNameSchema = oneLine(nameSchema)
  .refine((name) => !/^prof_[0-9a-z]{29}$/i.test(name), "cannot have the form of a profile's id")
  .refine((name) => !/^\.\.?$/.test(name), "cannot be . or .., which a URL's path cannot hold");

const tagSchema = oneLine(z.string().trim().min(1).max(50));

const { os, locale, timezone, geolocation, viewport, colorScheme } = identityFields;

const settingFields = {
  tags: z.array(tagSchema).max(PROFILE_LIMITS.tags).optional(),
  notes: z.string().max(PROFILE_LIMITS.notesChars).nullish(),
  os: os.nullable(),
  locale: locale.nullable(),
  timezone: timezone.nullable(),
  geolocation: geolocation.nullable(),
  viewport: viewport.nullable(),
  colorScheme: colorScheme.nullable(),
  proxies: z.array(proxySchema).max(PROFILE_LIMITS.proxies).optional(),
  rotation: z.enum(ROTATIONS).optional().describe("How each task or session gets one of the proxies"),
};

export const profileRequestSchema = z.strictObject({ name: profileNameSchema, ...settingFields });
export type ProfileRequest = z.infer<typeof profileRequestSchema>;

/** A field that is left out stays as it is, and null clears one. */
export const profileChangesSchema = profileRequestSchema.partial();
export type ProfileChanges = z.infer<typeof profileChangesSchema>;

export const profileSchema = z.object({
  id: z.string(),
  name: z.string(),
  tags: z.array(z.string()),
  notes: z.string(),
  os: os.unwrap().nullable(),
  locale: z.string().nullable(),
  timezone: z.string().nullable(),
  geolocation: geolocation.unwrap().nullable(),
  viewport: z.object({ ...viewport.unwrap().shape, width: z.number().int(), height: z.number().int() }).nullable(),
  colorScheme: colorScheme.unwrap().nullable(),
  proxies: z.array(z.string()).describe("As scheme://user:***@host:port"),
  rotation: z.enum(ROTATIONS),
  heldBy: z.string().nullable().describe("The open session that holds the profile"),
  hasFingerprint: z.boolean(),
  stateBytes: z.number().int(),
  stateSavedAt: timeSchema.nullable(),
  createdAt: timeSchema,
  updatedAt: timeSchema,
});
export type Profile = z.infer<typeof profileSchema>;

export const profileQuerySchema = pageQuerySchema.extend({
  search: z.string().max(200).optional().describe("Words that the name, tags or notes must all hold, in any case"),
  tag: z.string().max(50).optional(),
});
export type ProfileFilter = z.output<typeof profileQuerySchema>;

export const bulkDeleteRequestSchema = z.strictObject({
  ids: z.array(z.string().min(1).max(200)).min(1).max(PROFILE_LIMITS.bulkDelete).describe("Ids or names"),
});

export const bulkDeletionSchema = z.object({
  deleted: z.array(z.string()).describe("Ids"),
  skipped: z.array(z.object({ id: z.string(), reason: z.enum(["not_found", "profile_in_use"]) })),
});
export type BulkDeletion = z.infer<typeof bulkDeletionSchema>;

export const cookieImportSchema = z.object({
  imported: z.number().int(),
  skipped: z
    .array(z.object({ line: z.number().int(), reason: z.string() }))
    .describe("The first 1,000. In a JSON file, `line` is the entry's place in its list, from 1"),
});
export type CookieImport = z.infer<typeof cookieImportSchema>;

const STATE_PARTS = ["cookies", "localStorage", "indexedDB"] as const;
export type StatePart = (typeof STATE_PARTS)[number];

export const clearStateQuerySchema = z.strictObject({
  parts: z
    .string()
    .transform((text) => text.split(",").map((part) => part.trim()))
    .pipe(z.array(z.enum(STATE_PARTS)))
    .optional()
    .describe("Of cookies, localStorage and indexedDB, with commas between them. Default: all"),
});

const count = z.number().int();

/** It holds no name or value of a cookie or a stored item. */
export const stateSummarySchema = z.object({
  bytes: count,
  savedAt: timeSchema.nullable(),
  cookies: count,
  domains: z.array(z.object({ domain: z.string(), cookies: count })),
  origins: z.array(z.object({ origin: z.string(), localStorage: count, indexedDB: count, bytes: count })),
});
export type StateSummary = z.infer<typeof stateSummarySchema>;

const flag = z.enum(["true", "false"]);

export const exportQuerySchema = z.strictObject({
  state: flag.default("true").describe("Whether to include cookies and storage"),
});

export const importQuerySchema = z.strictObject({
  name: profileNameSchema.optional().describe("Default: the name in the archive, numbered if it is taken"),
  state: flag.default("true").describe("Whether to take the archive's cookies and storage"),
});

const checkFields = {
  pool: poolNameSchema.optional(),
  timeoutMs: integerBetween(100, 60_000).optional().describe("Default 15,000"),
};

export const proxyCheckRequestSchema = z.strictObject({ proxy: proxySchema, ...checkFields });
export type ProxyCheckRequest = z.infer<typeof proxyCheckRequestSchema>;

/** Where a request came from. Only Cloudflare knows more than the address. */
const placeFields = {
  ip: z.string().max(64).nullable(),
  country: z.string().max(2).nullable(),
  timezone: z.string().max(64).nullable(),
  geolocation: geolocation.unwrap().nullable(),
};

export const ECHO_PATH = "/echo";
export const echoSchema = z.object({ ...placeFields, headers: z.record(z.string(), z.string()) });
export type Echo = z.infer<typeof echoSchema>;

export const proxyCheckSchema = z.object({
  ok: z.boolean(),
  ...placeFields,
  latencyMs: z.number().nullable(),
  error: failureSchema.nullable(),
});
export type ProxyCheck = z.infer<typeof proxyCheckSchema>;

/** The input of a node's `checkProxy` call. */
export interface ProxyCheckJob {
  proxy: ProxyInput;
  echoUrl: string;
  timeoutMs: number;
}

export const profileProxyCheckRequestSchema = z.strictObject({
  index: z.number().int().min(0).optional().describe("Which of the profile's proxies. Default 0"),
  adopt: z.boolean().optional().describe("Give the profile the time zone, locale and position of the proxy's exit"),
  ...checkFields,
});
export type ProfileProxyCheckRequest = z.infer<typeof profileProxyCheckRequestSchema>;

export const profileProxyCheckSchema = proxyCheckSchema.extend({
  adopted: z.array(z.enum(["timezone", "locale", "geolocation"])),
  profile: profileSchema,
});
export type ProfileProxyCheck = z.infer<typeof profileProxyCheckSchema>;
