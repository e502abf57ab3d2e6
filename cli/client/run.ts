import { accessSync, constants, existsSync, mkdirSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { ARTIFACT_OUTPUTS } from "../../protocol/outputs.ts";
import { FoxgateError, type TaskInput } from "../../sdk/index.ts";
import { givesArtifacts } from "./artifacts.ts";
import type { Call, Outcome } from "./define.ts";
import { CommandError, interruption } from "./exit.ts";
import { giveUp, reportEnd } from "./task-end.ts";
import { type Fields, fieldsFrom, problemWith, type TaskFlags, urlArgument, withOutputs } from "./task-fields.ts";
import { note } from "./terminal.ts";

export interface RunFlags extends TaskFlags {
  screenshot?: string;
  pdf?: string;
  dir: string;
}

const SLOW_MS = 15_000;

async function requestFrom(address: string, flags: RunFlags): Promise<TaskInput> {
  const url = urlArgument(address);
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
  const paths = { screenshot: flags.screenshot, pdf: flags.pdf };
  return reportEnd(foxgate, task, request, { folder: flags.dir, paths }, signal);
}
