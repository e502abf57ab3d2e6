import { z } from "zod";
import { actionResultSchema, actionsSchema } from "./actions.ts";
import { browserFields, engineSchema } from "./browser-options.ts";
import { integerBetween, pageQuerySchema, timeSchema, webUrlSchema } from "./common.ts";
import { artifactSchema } from "./outputs.ts";
import { waitUntilSchema } from "./page-options.ts";

const HOUR_MS = 3_600_000;

export const sessionRequestSchema = z
  .strictObject({
    ...browserFields,
    url: webUrlSchema.optional().describe("The page to open, with http or https"),
    waitUntil: waitUntilSchema.default("load").describe("When the page counts as open"),
    trace: z.boolean().optional().describe("Record a Playwright trace, which the closed session links to"),
    idleTimeoutMs: integerBetween(100, 24 * HOUR_MS)
      .default(300_000)
      .describe("Close after this long without use"),
    maxDurationMs: integerBetween(100, 24 * HOUR_MS)
      .default(HOUR_MS)
      .describe("Close after this long in any case"),
  })
  .meta({ id: "SessionRequest" });
export type SessionSpec = z.output<typeof sessionRequestSchema>;
export type SessionRequest = z.input<typeof sessionRequestSchema>;

export const closeReasonSchema = z.enum([
  "requested",
  "idle",
  "max_duration",
  "insufficient_credits",
  "account_suspended",
  "operator_cancelled",
  "open_failed",
  "browser_crashed",
  "resource_limit",
  "node_drained",
  "node_lost",
]);
export type CloseReason = z.infer<typeof closeReasonSchema>;

const sessionStatusSchema = z.enum(["open", "closed"]);

export const sessionSchema = z
  .object({
    id: z.string(),
    status: sessionStatusSchema,
    credits: z.number().int().describe("Charged so far"),
    liveUrl: z.string().nullable().describe("A signed, expiring page to watch and drive the browser"),
    url: z.string().nullable(),
    engine: engineSchema,
    pool: z.string(),
    profileId: z.string().nullable(),
    keyId: z.string(),
    createdAt: timeSchema,
    closedAt: timeSchema.nullable(),
    closeReason: closeReasonSchema.nullable(),
    trace: artifactSchema.nullable(),
  })
  .meta({ id: "Session" });
export type Session = z.infer<typeof sessionSchema>;

export const sessionsQuerySchema = pageQuerySchema.extend({ status: sessionStatusSchema.optional() });
export type SessionFilter = z.output<typeof sessionsQuerySchema>;

export const actionsRequestSchema = z.strictObject({
  actions: actionsSchema.min(1),
  stopOnError: z.boolean().default(true),
});
export type ActionsRequest = z.output<typeof actionsRequestSchema>;

export const actionsResponseSchema = z.object({ results: z.array(actionResultSchema) });
export type ActionsResponse = z.infer<typeof actionsResponseSchema>;
