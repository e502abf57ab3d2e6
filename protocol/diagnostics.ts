import { z } from "zod";
import { actionResultSchema } from "./actions.ts";
import { artifactSchema, consoleSchema, networkSchema } from "./outputs.ts";

/** What the page showed when a task failed. A `blocked` task has only the first three. */
export const diagnosticsSchema = z
  .object({
    url: z.string(),
    statusCode: z.number().int().nullable(),
    title: z.string().nullable(),
    console: consoleSchema.optional(),
    failedRequests: networkSchema.optional(),
    actions: z.array(actionResultSchema).optional(),
    screenshot: artifactSchema.optional(),
    trace: artifactSchema.optional(),
  })
  .meta({ id: "Diagnostics" });
export type Diagnostics = z.infer<typeof diagnosticsSchema>;
