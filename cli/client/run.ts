import { accessSync, constants, existsSync, mkdirSync, statSync } from "node:fs";
import { dirname } from "node:path";
import type { TaskInput, TaskResult } from "../../sdk/index.ts";
import { ARTIFACT_OUTPUTS, saveArtifacts } from "./artifacts.ts";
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
function checkDestinations({ outputs = [] }: TaskInput, { screenshot, pdf, dir }: RunFlags): void {
  const paths: Record<string, string | undefined> = { screenshot, pdf };
  for (const name of ARTIFACT_OUTPUTS.filter((one) => outputs.includes(one))) {
    const path = paths[name];
    if (path && existsSync(path) && statSync(path).isDirectory()) throw new CommandError(`${path} is a folder.`);
    const folder = path ? dirname(path) : dir;
    mkdirSync(folder, { recursive: true });
    accessSync(folder, constants.W_OK);
  }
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
  const task = await foxgate.run(request, { signal }).finally(() => clearTimeout(slow));
  if (task.status !== "succeeded") {
    const why = task.error ? `failed (${task.error.code}): ${task.error.message}` : "was cancelled.";
    note(`foxgate: ${task.id} ${why}`);
    return { data: task, text: "", exitCode: EXIT.failed };
  }
  const result = task.result as TaskResult;
  const destination = { folder: flags.dir, prefix: task.id, paths: { screenshot: flags.screenshot, pdf: flags.pdf } };
  for (const path of await saveArtifacts(foxgate, { result, actions: request.actions }, destination, signal)) {
    note(`Saved ${path}`);
  }
  note(`HTTP ${result.statusCode} from ${result.url} (${task.mode}, ${count(task.credits, "credit")}, ${task.id})`);
  return { data: task, text: pageText(request, result) };
}
