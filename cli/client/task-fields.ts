import { parseOrExplain } from "../../protocol/problems/index.ts";
import { taskRequestSchema } from "../../protocol/tasks.ts";
import { CommandError } from "./exit.ts";
import { readInput } from "./files.ts";
import { decode } from "./list/decode.ts";

export type Fields = Record<string, unknown>;

export interface TaskFlags {
  outputs?: string[];
  mode?: string;
  extract?: string[];
  waitFor?: string;
  fullPage?: boolean;
  header?: string[];
  profile?: string;
  proxy?: string;
  engine?: string;
  pool?: string;
  timeoutMs?: number;
  task?: string;
}

async function readTaskFile(path: string): Promise<string> {
  const { text, isGuess } = decode(await readInput(path));
  if (isGuess) throw new CommandError(`${path} is not UTF-8, so its text could be misread. Save it as UTF-8.`);
  return text;
}

async function readTaskFlag(given: string): Promise<Fields> {
  const text = given.startsWith("@") ? await readTaskFile(given.slice(1)) : given;
  try {
    const fields = JSON.parse(text);
    if (fields?.constructor === Object) return fields;
  } catch {
    // Reported below: the parser's own message would quote what may be a password.
  }
  throw new CommandError(`--task must be a JSON object, such as '{"locale":"de-DE"}', or @file with one in it.`);
}

function pairs(flag: string, given: string[], separator: string): Fields {
  return Object.fromEntries(
    given.map((text) => {
      const at = text.indexOf(separator);
      if (at < 1) throw new CommandError(`${flag} takes a name, then "${separator}", then its value.`);
      return [text.slice(0, at).trim(), text.slice(at + 1).trim()];
    }),
  );
}

/** The fields that the flags give to every task. */
export async function fieldsFrom(flags: TaskFlags): Promise<Fields> {
  const fields = flags.task === undefined ? {} : await readTaskFlag(flags.task);
  const merge = (name: string, more: Fields): void => {
    fields[name] = { ...(fields[name] as object), ...more };
  };
  for (const name of ["outputs", "mode", "profile", "proxy", "engine", "pool", "timeoutMs"] as const) {
    if (flags[name] !== undefined) fields[name] = flags[name];
  }
  if (flags.extract) merge("extract", pairs("--extract", flags.extract, "="));
  if (flags.header) merge("headers", pairs("--header", flags.header, ":"));
  if (flags.waitFor) merge("waitFor", { selectors: [flags.waitFor] });
  if (flags.fullPage) merge("screenshot", { fullPage: true });
  return fields;
}

/** Someone who extracts values wants those, and not the page as well. */
export const withOutputs = (task: Fields): Fields => ({ outputs: task.extract ? [] : ["markdown"], ...task });

/** Why the gateway would refuse this task, if it would. */
export function problemWith(task: Fields): string | undefined {
  const parsed = parseOrExplain(taskRequestSchema, task);
  return "data" in parsed ? undefined : parsed.message;
}
