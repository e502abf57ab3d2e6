import { accessSync, constants, existsSync, mkdirSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { ARTIFACT_OUTPUTS } from "../../protocol/outputs.ts";
import { FoxgateError, type TaskInput, type TaskResult } from "../../sdk/index.ts";
import { givesArtifacts, saveArtifacts } from "./artifacts.ts";
import type { Call, Outcome } from "./define.ts";
import { CommandError, EXIT, interruption } from "./exit.ts";
import { readUrl } from "./list/urls.ts";
import { type Fields, fieldsFrom, problemWith, type TaskFlags, withOutputs } from "./task-fields.ts";
import { count, note, safeJson } from "./terminal.ts";

export interface RunFlags extends TaskFlags {
  screenshot?: string;
  pdf?: string;
  dir: string;
}

const SLOW_MS = 15_000;

async function requestFrom(address: string, flags: RunFlags): Promise<TaskInput> {
  const { url, problem } = readUrl(address.trim().replaceAll(" ", "%20"));
  if (url === undefined) throw new CommandError(`Cannot open that: ${problem}.`);
  const fields: Fields = { ...(await fieldsFrom(flags)), url };
  const files = (["screenshot", "pdf"] as const).filter((name) => flags[name]);
  if (files.length > 0) fields.outputs = [...new Set([fields.outputs ?? [], files].flat())];
  if (/\.jpe?g$/i.test(flags.screenshot ?? ""))
    fields.screenshot = { format: "jpeg", ...(fields.screenshot as object) };
  const request = withOutputs(fields);
  const refusal = problemWith(request);
  if (refusal) throw new CommandError(refusal);
  return request;
}

/** Before paying for what could not be saved. */
function checkDestinations({ outputs = [], actions = [] }: TaskInput, { screenshot, pdf, dir }: RunFlags): void {
  const named: Record<string, string | undefined> = { screenshot, pdf };
  const paths = ARTIFACT_OUTPUTS.filter((name) => outputs.includes(name)).map((name) => named[name]);
  if (actions.some(givesArtifacts)) paths.push(undefined);
  for (const path of paths) {
    const existing = path && existsSync(path) ? path : undefined;
    if (existing && statSync(existing).isDirectory()) throw new CommandError(`${path} is a folder.`);
    const folder = path ? dirname(path) : dir;
    mkdirSync(folder, { recursive: true });
    accessSync(existing ?? folder, constants.W_OK);
  }
}

/** A task that is paid for can still be read, by whoever knows its id. */
function giveUp(taskId: unknown, error: unknown): never {
  if (taskId) note(`The task was accepted as ${taskId}. Read it with GET /v1/tasks/${taskId}.`);
  throw error;
}

function pageText(request: TaskInput, result: TaskResult): string {
  const names = [...new Set(request.outputs), "extract" as const, "actions" as const].filter(
    (name) => result[name] !== undefined && !ARTIFACT_OUTPUTS.some((artifact) => artifact === name),
  );
  const texts = names.map((name) => {
    const value = result[name];
    if (name === "links" || name === "images") return result[name]?.map((one) => one.url).join("\n");
    if (name === "transcript") return result.transcript?.text ?? "";
    return typeof value === "string" ? value : safeJson(value);
  });
  return names.length === 1 ? (texts[0] ?? "") : names.map((name, at) => `== ${name} ==\n${texts[at]}`).join("\n\n");
}

export async function run(call: Call<RunFlags>): Promise<Outcome> {
  const { flags, args, patientFoxgate: foxgate } = call;
  const request = await requestFrom(args[0], flags);
  checkDestinations(request, flags);
  // The patient client would take half a minute to say that the gateway is not there.
  await call.foxgate.account.get();
  const signal = interruption("Interrupted. A task that had not ended was cancelled, if the gateway could be reached.");
  const slow = setTimeout(() => note("Still waiting for the task. Ctrl-C cancels it."), SLOW_MS);
  const task = await foxgate
    .run(request, { signal })
    .catch((error: unknown) => giveUp(error instanceof FoxgateError && error.details.taskId, error))
    .finally(() => clearTimeout(slow));
  if (task.status !== "succeeded") {
    const why = task.error ? `failed (${task.error.code}): ${task.error.message}` : "was cancelled.";
    note(`foxgate: ${task.id} ${why}`);
    return { data: task, text: "", exitCode: EXIT.failed };
  }
  const result = task.result as TaskResult;
  const destination = { folder: flags.dir, prefix: task.id, paths: { screenshot: flags.screenshot, pdf: flags.pdf } };
  const saving = saveArtifacts(foxgate, { result, actions: request.actions }, destination, signal);
  for (const path of await saving.catch((error: unknown) => giveUp(task.id, error))) note(`Saved ${path}`);
  note(`HTTP ${result.statusCode} from ${result.url} (${task.mode}, ${count(task.credits, "credit")}, ${task.id})`);
  return { data: task, text: pageText(request, result) };
}
