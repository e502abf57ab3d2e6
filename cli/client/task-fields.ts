import type { z } from "zod";
import { isRecord } from "../../protocol/json-text.ts";
import { parseOrExplain } from "../../protocol/problems/index.ts";
import { taskRequestSchema } from "../../protocol/tasks.ts";
import { CommandError } from "./exit.ts";
import { type Fields, TASK_FLAGS, withFieldFlags } from "./field-flags.ts";
import { readJson } from "./json-input.ts";
import { readUrl } from "./list/urls.ts";

export type { Fields };

export interface TaskFlags {
  task?: string;
}

/** The object that a flag such as --task gives. */
export async function readFields(flag: string, given: string | undefined): Promise<Fields> {
  const fields = given === undefined ? {} : await readJson(given, flag);
  if (isRecord(fields)) return fields;
  throw new CommandError(`${flag} must be a JSON object, such as '{"locale":"de-DE"}', or @file with one in it.`);
}

/** The fields that the flags give to every task. */
export async function fieldsFrom(flags: TaskFlags): Promise<Fields> {
  return withFieldFlags(await readFields("--task", flags.task), TASK_FLAGS, flags);
}

/** Someone who extracts values wants those, and not the page as well. */
export const withOutputs = (task: Fields): Fields => ({ outputs: task.extract ? [] : ["markdown"], ...task });

/** Why the gateway would refuse this request, if it would. */
export function problemWith(request: Fields, schema: z.ZodType = taskRequestSchema): string | undefined {
  const parsed = parseOrExplain(schema, request);
  return "data" in parsed ? undefined : parsed.message;
}

/** A URL that is a command's argument, where a space cannot be a separator. */
export function urlArgument(typed: string): string {
  const { url, problem } = readUrl(typed.trim().replaceAll(" ", "%20"));
  if (url === undefined) throw new CommandError(`Cannot open that: ${problem}.`);
  return url;
}
