import { z } from "zod";
import { actionDefinition, actionResultSchema, actionsSchema } from "./actions.ts";
import { browserFields, type Capability, engineSchema, methodSchema, requestBodySchema } from "./browser-options.ts";
import { integerBetween, pageQuerySchema, timeRangeFields, timeSchema, webUrlSchema } from "./common.ts";
import { diagnosticsSchema } from "./diagnostics.ts";
import { toUtf8 } from "./encoding.ts";
import { failureSchema } from "./errors.ts";
import { LIMITS } from "./limits.ts";
import { OUTPUT_NAMES, OUTPUTS, type OutputName, outputDefinition } from "./outputs.ts";
import {
  destinationFields,
  destinationUrl,
  documentFields,
  extractRulesSchema,
  markdownFields,
  paramsSchema,
  pdfSchema,
  screenshotSchema,
  timeoutSchema,
  waitForSchema,
  waitUntilSchema,
} from "./page-options.ts";
import { warningSchema } from "./warnings.ts";

const DAY_MS = 86_400_000;

export const modeSchema = z.enum(["browser", "http", "auto"]);
export type Mode = z.infer<typeof modeSchema>;
/** How a task really runs: `auto` ends up as one of these. */
export type RunMode = Exclude<Mode, "auto">;

const taskFieldsSchema = z.strictObject({
  url: destinationFields.url.describe("The page to open, with http or https"),
  macro: destinationFields.macro.describe("A site's search, in place of url"),
  query: destinationFields.query.describe("What macro searches for"),
  html: z.string().optional().describe("A document to render, in place of url"),
  mode: modeSchema
    .default("browser")
    .describe(
      "http uses no browser. auto tries http, moves to a browser if the page needs one, and charges for the one that answered",
    ),
  outputs: z
    .array(z.enum(OUTPUT_NAMES))
    .max(50)
    .default(["html"])
    .describe("What the result holds. screenshot, pdf, body and trace come as signed links"),
  screenshot: screenshotSchema.optional().describe("Options for the screenshot output"),
  pdf: pdfSchema.optional().describe("Options for the pdf output"),
  markdown: z.strictObject(markdownFields).optional().describe("Options for the markdown output"),
  document: z.strictObject(documentFields).optional().describe("Options for a PDF, DOCX, XLSX, CSV or feed"),
  extract: extractRulesSchema.optional().describe("A selector or a rule for each name, giving result.extract"),
  waitUntil: waitUntilSchema.default("load").describe("When the page counts as open"),
  waitFor: waitForSchema.optional().describe("Then wait until any one of these selectors or texts is on the page"),
  actions: actionsSchema.optional().describe("Run in order before the outputs are read, giving result.actions"),
  method: methodSchema.default("GET"),
  body: requestBodySchema.optional(),
  params: paramsSchema.optional().describe("Added to the URL's query"),
  maxRedirects: integerBetween(0, 20).optional(),
  ...browserFields,
  timeoutMs: timeoutSchema.default(30_000).describe("The longest that it may run"),
  queueTimeoutMs: integerBetween(1, 7 * DAY_MS)
    .default(3_600_000)
    .describe("The longest that it may wait for a node"),
  retry: z.boolean().optional().describe("Whether a task with side effects may run again after its node is lost"),
  maxAgeMs: integerBetween(0, 365 * DAY_MS)
    .optional()
    .describe("Accept this account's earlier result for the same request, free, if it is this young"),
  callbackUrl: webUrlSchema
    .optional()
    .describe("Told when the task ends. It must be on the origin of a registered webhook"),
  metadata: z
    .unknown()
    .refine(
      (value) => toUtf8(JSON.stringify(value ?? null)).length <= LIMITS.metadataBytes,
      `must be at most ${LIMITS.metadataBytes} bytes of JSON`,
    )
    .optional()
    .describe("Your own JSON, echoed in the task"),
});
/** A task request once it is validated and its defaults are filled in. */
export type TaskSpec = z.output<typeof taskFieldsSchema>;
export type TaskRequest = z.input<typeof taskFieldsSchema>;

/** The first thing in a task that only a browser can do, if any. */
export function browserRequirement(task: TaskSpec): string | undefined {
  const output = task.outputs.find((name) => !outputDefinition(name).http);
  if (output) return `the output ${output}`;
  return task.actions?.length ? "actions" : undefined;
}

export function requiredCapabilities({ outputs, actions = [] }: TaskSpec): Capability[] {
  const definitions = [...outputs.map(outputDefinition), ...actions.map(({ type }) => actionDefinition(type))];
  return [...new Set(definitions.flatMap(({ capability }) => capability ?? []))].sort();
}

export const needsDrawing = ({ outputs, actions = [] }: Pick<TaskSpec, "outputs" | "actions">): boolean =>
  actions.length > 0 || outputs.some((name) => outputDefinition(name).needsDrawing);

const isReadOnly = (method: string): boolean => method === "GET" || method === "HEAD";

export const mayHaveSideEffects = (task: TaskSpec): boolean =>
  !isReadOnly(task.method) || Boolean(task.actions?.length);

function checkTask(task: TaskSpec, context: z.RefinementCtx): void {
  const refuse = (field: string, message: string): void => context.addIssue({ code: "custom", path: [field], message });
  if ([task.url, task.html, task.macro].filter((source) => source !== undefined).length !== 1) {
    refuse("url", "give exactly one of url, html or macro");
  }
  if (Boolean(task.macro) !== Boolean(task.query)) refuse("query", "macro and query go together");
  if (task.body !== undefined && isReadOnly(task.method)) refuse("body", `${task.method} takes no body: set method`);
  if (task.html !== undefined && task.method !== "GET") refuse("method", "needs a url to send the request to");
  if (task.screenshot?.quality && task.screenshot.format === "png") refuse("screenshot", "quality is for jpeg only");
  const requirement = task.mode === "http" && browserRequirement(task);
  if (requirement) refuse("mode", `http mode cannot do ${requirement}: use browser or auto`);
  if ((task.params || task.macro) && (destinationUrl(task)?.length ?? 0) > LIMITS.urlLength) {
    refuse(task.params ? "params" : "query", `makes the URL longer than ${LIMITS.urlLength} characters`);
  }
}

export const taskRequestSchema = taskFieldsSchema
  .superRefine(checkTask, { when: ({ issues }) => issues.length === 0 })
  .meta({ id: "TaskRequest" });

const headerMap = z.record(z.string(), z.string());
const outputFields = Object.fromEntries(OUTPUT_NAMES.map((name) => [name, OUTPUTS[name].value.optional()])) as {
  [Name in OutputName]: z.ZodOptional<(typeof OUTPUTS)[Name]["value"]>;
};

export const taskResultSchema = z.object({
  url: z.string().describe("After redirects"),
  statusCode: z.number().int(),
  headers: headerMap,
  requestHeaders: headerMap,
  title: z.string(),
  engine: engineSchema.nullable().describe("null when no browser was used"),
  matched: z.string().nullable().describe("The selector or text of waitFor that matched"),
  warnings: z.array(warningSchema).describe("Why the result may hold less than was asked for"),
  ...outputFields,
  extract: z.record(z.string(), z.unknown()).optional(),
  actions: z.array(actionResultSchema).optional(),
});
export type TaskResult = z.infer<typeof taskResultSchema>;

export const TASK_STATUSES = ["queued", "running", "succeeded", "failed", "cancelled"] as const;
const taskStatusSchema = z.enum(TASK_STATUSES);
export type TaskStatus = z.infer<typeof taskStatusSchema>;
export type EndedStatus = Exclude<TaskStatus, "queued" | "running">;
export const hasEnded = (status: TaskStatus): status is EndedStatus => status !== "queued" && status !== "running";

export const taskSummarySchema = z
  .object({
    id: z.string(),
    status: taskStatusSchema,
    url: z.string().nullable().describe("For a task made from html, the dearest URL that its actions name, or null"),
    mode: modeSchema.describe("An auto task that succeeded shows the mode that answered"),
    credits: z.number().int().describe("The net charge"),
    refundDenied: z.string().optional().describe("Why a failed or cancelled task kept its charge. Absent otherwise"),
    purged: z.literal(true).optional().describe("Its URL, metadata and error text were removed. Absent otherwise"),
    attempts: z.number().int(),
    cached: z.boolean(),
    pool: z.string(),
    keyId: z.string(),
    batchId: z.string().nullable(),
    createdAt: timeSchema,
    startedAt: timeSchema.nullable(),
    finishedAt: timeSchema.nullable(),
    resultExpiresAt: timeSchema.nullable().describe("null when no result is kept"),
    error: failureSchema.nullable(),
    metadata: z.unknown(),
  })
  .meta({ id: "TaskSummary" });
export type TaskSummary = z.infer<typeof taskSummarySchema>;

export const taskSchema = taskSummarySchema
  .extend({
    result: taskResultSchema.nullable(),
    diagnostics: diagnosticsSchema.optional().describe("Only on a task that failed after its page began to load"),
  })
  .meta({ id: "Task" });
export type Task = z.infer<typeof taskSchema>;

export const shownRequestSchema = z.object({
  request: z.record(z.string(), z.unknown()).describe("With defaults filled in, secrets hidden and long texts cut"),
  hidden: z.array(z.string()).describe("The path of each secret, such as auth.password"),
});
export type ShownRequest = z.infer<typeof shownRequestSchema>;

export const waitQuerySchema = z.strictObject({
  waitMs: z.coerce
    .number()
    .int()
    .min(0)
    .max(LIMITS.waitMs)
    .default(0)
    .describe("Hold the answer until the task ends, for at most this long"),
});

export const taskQuerySchema = waitQuerySchema.extend({
  result: z
    .enum(["true", "false"])
    .default("true")
    .describe("With false, the task comes without its result or diagnostics"),
});

export const cancelQuerySchema = z.strictObject({
  erase: z.enum(["true", "false"]).default("true").describe("With false, a task that has ended keeps its result"),
  purge: z
    .enum(["true", "false"])
    .default("false")
    .describe("With true, the task also loses its URL, metadata and error text, even if it was live. The charge stays"),
});

export const historyQuerySchema = pageQuerySchema.extend({
  limit: pageQuerySchema.shape.limit.unwrap().optional().describe("50 for JSON; a CSV export has every row"),
  status: taskStatusSchema.optional(),
  mode: modeSchema.optional(),
  host: z.string().max(255).optional(),
  q: z
    .string()
    .min(1)
    .max(LIMITS.urlLength)
    .optional()
    .describe(
      "A task's or a batch's id, or a part of the URL, in any case. A page of a search can be short or empty: follow nextCursor until it is null",
    ),
  keyId: z.string().max(64).optional(),
  batchId: z.string().max(64).optional(),
  ...timeRangeFields,
  format: z.enum(["json", "csv"]).default("json"),
});

export const batchRequestSchema = z.strictObject({
  // The length is checked first, so that an oversized batch is refused before its tasks are validated.
  tasks: z.array(z.unknown()).min(1).max(LIMITS.batchTasks).pipe(z.array(taskRequestSchema)),
});

export const batchAcceptedSchema = z.object({ id: z.string(), taskIds: z.array(z.string()) });
export type BatchAccepted = z.infer<typeof batchAcceptedSchema>;

export const batchSchema = z.object({
  id: z.string(),
  total: z.number().int(),
  counts: z.record(taskStatusSchema, z.number().int()),
  credits: z.number().int(),
  createdAt: timeSchema,
  finishedAt: timeSchema.nullable(),
});
export type Batch = z.infer<typeof batchSchema>;
