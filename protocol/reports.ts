import { z } from "zod";
import { integerBetween, pageQuerySchema, timeRangeFields, timeSchema } from "./common.ts";

export const REPORT_LIMITS = {
  eventsPerBatch: 500,
  batchBytes: 256 * 1024,
  reportBytes: 64 * 1024,
  messageLength: 1000,
  stackLength: 8000,
  durationMs: 86_400_000,
} as const;

/** Where a node asks, by signed request, for the key that hashes site names. */
export const SITE_KEY_PATH = "/internal/site-key";
export const siteKeySchema = z.object({ key: z.string().min(16) });
/** Carries that key from the gateway to the two report Workers. */
export const SITE_KEY_HEADER = "x-foxgate-site-key";

const label = z.string().min(1).max(100);
const count = integerBetween(0, 1e9);

const telemetryEventSchema = z.strictObject({
  name: label,
  outcome: label,
  engine: label.nullish(),
  site: z.string().max(8192).nullish(),
  durationMs: z.number().min(0).max(REPORT_LIMITS.durationMs),
  version: label,
});
export type TelemetryEvent = z.infer<typeof telemetryEventSchema>;

export const telemetryBatchSchema = z.strictObject({
  events: z.array(telemetryEventSchema).max(REPORT_LIMITS.eventsPerBatch),
});

/** The names that survive anonymizing. A name is text too, so the list is closed. */
export const COUNTER_NAMES = [
  "consoleErrors",
  "pageErrors",
  "failedRequests",
  "redirectDepth",
  "failures",
  "stallMs",
  "cpuMs",
  "uptimeSeconds",
  "memoryMb",
] as const;

/** Besides the names above, `status200`, `status403` and so on count responses. */
const countersSchema = z.record(z.string().max(100), count);
export type Counters = z.infer<typeof countersSchema>;

const kindSchema = z.enum(["crash", "stall", "repeated_failure"]);
export type ReportKind = z.infer<typeof kindSchema>;

export const crashReportSchema = z.strictObject({
  kind: kindSchema,
  message: z.string().min(1),
  stack: z.string().nullish(),
  version: label,
  url: z.string().nullish(),
  counters: countersSchema.nullish(),
});
export type CrashReport = z.infer<typeof crashReportSchema>;

export const sourceSchema = z.object({ commit: z.string().nullable(), sha256: z.string().nullable() });

/** The upper bound of each histogram bucket. One more bucket holds everything slower. */
export const LATENCY_BOUNDS_MS = [50, 100, 250, 500, 1000, 2500, 5000, 10_000, 30_000, 60_000] as const;

export const DIMENSIONS = ["hour", "name", "outcome", "engine", "site", "version"] as const;
export type Dimension = (typeof DIMENSIONS)[number];

const listQuerySchema = pageQuerySchema.extend({
  cursor: z
    .string()
    .regex(/^\d{1,9}$/, "must be the nextCursor of an earlier page")
    .optional()
    .describe("The nextCursor of the page before"),
});

const anyDimension = `(${DIMENSIONS.join("|")})`;
export const rollupQuerySchema = listQuerySchema.extend({
  ...timeRangeFields,
  groupBy: z
    .string()
    .max(100)
    .regex(RegExp(`^${anyDimension}(,${anyDimension})*$`), `must be a comma-separated list of ${DIMENSIONS.join(", ")}`)
    .optional(),
  outcome: label.optional(),
  engine: label.optional(),
  /** A hash, or a host to hash. */
  site: z.string().min(1).max(255).optional(),
  version: label.optional(),
});
export type RollupQuery = z.infer<typeof rollupQuerySchema>;

/** A dimension that `groupBy` leaves out is null. */
export const rollupSchema = z.object({
  hour: timeSchema.nullable(),
  name: z.string().nullable(),
  outcome: z.string().nullable(),
  engine: z.string().nullable(),
  site: z.string().nullable(),
  version: z.string().nullable(),
  count: z.number().int(),
  meanMs: z.number(),
  /** The bound of the bucket that holds the percentile; null in the last, which has none. */
  p50Ms: z.number().nullable(),
  p95Ms: z.number().nullable(),
  histogram: z.array(z.object({ upToMs: z.number().nullable(), count: z.number().int() })),
});
export type Rollup = z.infer<typeof rollupSchema>;

export const crashQuerySchema = listQuerySchema.extend({
  kind: kindSchema.optional(),
  sort: z.enum(["lastSeen", "count"]).default("lastSeen"),
});
export type CrashQuery = z.infer<typeof crashQuerySchema>;

/** The text and counters are those of the group's first report. */
export const crashGroupSchema = z.object({
  signature: z.string(),
  kind: kindSchema,
  count: z.number().int(),
  message: z.string(),
  stack: z.string(),
  url: z.string().nullable(),
  counters: countersSchema,
  firstVersion: z.string(),
  lastVersion: z.string(),
  firstSeenAt: timeSchema,
  lastSeenAt: timeSchema,
  issueUrl: z.string().nullable(),
  /** How many of the reports GitHub has been told about. */
  filedCount: z.number().int(),
  filingError: z.string().nullable(),
});
export type CrashGroup = z.infer<typeof crashGroupSchema>;
