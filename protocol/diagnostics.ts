import { z } from "zod";
import { actionResultSchema } from "./actions.ts";
import { artifactSchema, consoleSchema, networkSchema } from "./outputs.ts";

const shortenedResultSchema = z.object({
  ok: z.literal(true),
  value: z.string().nullable().describe("The start of a long text, or null for a file or another large value"),
  truncated: z.literal(true),
});

/** What the page showed when a task failed. A `blocked` task has only the first three. */
export const diagnosticsSchema = z
  .object({
    url: z.string(),
    statusCode: z.number().int().nullable(),
    title: z.string().nullable(),
    console: consoleSchema.optional(),
    failedRequests: networkSchema.optional(),
    actions: z
      .array(z.union([shortenedResultSchema, actionResultSchema]))
      .optional()
      .describe("The results so far, ending with the action that failed"),
    screenshot: artifactSchema.optional().describe("Of the viewport"),
    trace: artifactSchema.optional(),
  })
  .meta({ id: "Diagnostics" });
export type Diagnostics = z.infer<typeof diagnosticsSchema>;
