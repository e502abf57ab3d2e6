import { CommandError } from "../exit.ts";
import { readInput } from "../files.ts";
import { readList } from "../list/read.ts";
import type { ListOptions } from "../list/types.ts";
import { type Fields, problemWith, withOutputs } from "../task-fields.ts";
import { count, note } from "../terminal.ts";
import { bytesOf, MOST_BYTES } from "./send.ts";
import type { ListedTask } from "./work.ts";

const SHOWN_PROBLEMS = 20;
/** The end of a long list waits longer than the API's default of an hour. */
const QUEUE_TIMEOUT_MS = 86_400_000;

/** Every task of a list, each checked as the gateway would check it. */
export async function readTasks(
  file: string,
  fields: Fields,
  { skipBad, ...options }: ListOptions & { skipBad?: boolean },
): Promise<ListedTask[]> {
  const flagProblem = problemWith(withOutputs({ ...fields, url: "https://example.com/" }));
  if (flagProblem) throw new CommandError(flagProblem);
  const { entries, problems, notes } = readList(await readInput(file), { ...options, name: file });
  const tasks: ListedTask[] = [];
  for (const { line, fields: own } of entries) {
    const request = withOutputs({ queueTimeoutMs: QUEUE_TIMEOUT_MS, ...fields, ...own });
    const message = bytesOf(request) > MOST_BYTES ? "this task is too large for one request" : problemWith(request);
    if (message) problems.push({ line, message });
    else tasks.push({ line, request });
  }
  for (const text of notes) note(text);
  problems.sort((left, right) => left.line - right.line);
  for (const { line, message } of problems.slice(0, SHOWN_PROBLEMS)) note(`Line ${line}: ${message}.`);
  const source = file === "-" ? "standard input" : file;
  const bad = count(problems.length, "bad row");
  if (problems.length > 0 && !skipBad) {
    const first = `the first on line ${problems[0]?.line}`;
    throw new CommandError(`Nothing was sent: ${source} has ${bad}, ${first}. Mend the list, or pass --skip-bad.`);
  }
  if (problems.length > 0) note(`Going on without ${bad}.`);
  if (tasks.length === 0) throw new CommandError(`There are no URLs in ${source}.`);
  return tasks;
}
