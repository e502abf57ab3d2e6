// The commands for tasks that were submitted earlier.
import { ARTIFACT_OUTPUTS } from "../../protocol/outputs.ts";
import { hasCode } from "../../sdk/errors.ts";
import type { Action, AnyTask, Foxgate, TaskResult } from "../../sdk/index.ts";
import type { Call, Outcome } from "./define.ts";
import { interruption } from "./exit.ts";
import { diagnosticsLines, pageText, warningLine } from "./page-report.ts";
import { giveUp, reportEnd } from "./task-end.ts";
import { details, note } from "./terminal.ts";

export interface WaitFlags {
  dir: string;
}

async function readKept(foxgate: Foxgate, id: string): Promise<AnyTask<TaskResult | null>> {
  return foxgate.tasks.get(id).catch((error: unknown) => {
    if (!hasCode(error, "result_expired")) throw error;
    note("Its result has expired or was erased.");
    return foxgate.tasks.get(id, { result: false });
  });
}

export async function showTask({ foxgate, args: [id] }: Call<object>): Promise<Outcome> {
  const task = await readKept(foxgate, id);
  const { result, diagnostics, error, metadata, ...summary } = task;
  for (const warning of result?.warnings ?? []) note(warningLine(warning));
  const links = ARTIFACT_OUTPUTS.flatMap((name) => (result?.[name] ? [[name, result[name].url]] : []));
  const facts = details({
    ...summary,
    metadata: metadata === null ? null : JSON.stringify(metadata),
    error: error && `${error.code}: ${error.message}`,
    ...(result && { statusCode: String(result.statusCode), title: result.title, ...Object.fromEntries(links) }),
  });
  const more = result ? pageText(result) : diagnostics && ["Diagnostics", ...diagnosticsLines(diagnostics)].join("\n");
  return { data: task, text: more ? `${facts}\n\n${more}` : facts };
}

async function awaitEnd(call: Call<WaitFlags>, id: string): Promise<Outcome> {
  const { patientFoxgate: foxgate, flags } = call;
  const signal = interruption(`Interrupted. The task runs on. To stop it: foxgate tasks cancel ${id}`);
  const task = await foxgate.tasks.wait(id, { signal });
  // Only the request says which actions gave files.
  const shown = task.result?.actions ? await foxgate.tasks.request(id, { signal }).catch(unlessExpired) : undefined;
  const actions = shown?.request.actions as Action[] | undefined;
  return reportEnd(foxgate, task, { actions }, { folder: flags.dir }, signal);
}

function unlessExpired(error: unknown): undefined {
  if (!hasCode(error, "result_expired")) throw error;
}

export async function waitForTask(call: Call<WaitFlags>): Promise<Outcome> {
  // The patient client would take half a minute to say that the gateway is not there.
  const { id } = await call.foxgate.tasks.get(call.args[0], { result: false });
  return awaitEnd(call, id);
}

export async function rerunTask(call: Call<WaitFlags>): Promise<Outcome> {
  const { id } = await call.foxgate.tasks.rerun(call.args[0]);
  return awaitEnd(call, id).catch((error: unknown) => giveUp(id, error));
}
