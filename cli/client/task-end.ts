import type { EndedTask, Foxgate, TaskInput } from "../../sdk/index.ts";
import { type Destination, saveArtifacts } from "./artifacts.ts";
import type { Outcome } from "./define.ts";
import { EXIT } from "./exit.ts";
import { diagnosticsLines, pageText, warningLine } from "./page-report.ts";
import { count, note } from "./terminal.ts";

/** A task that is paid for can still be read, by whoever knows its id. */
export function giveUp(taskId: unknown, error: unknown): never {
  if (taskId) note(`The task was accepted as ${taskId}. Read it with: foxgate tasks wait ${taskId}`);
  throw error;
}

/** The page for standard output. Its artifacts are saved, and all else is told on standard error. */
export async function reportEnd(
  foxgate: Foxgate,
  task: EndedTask,
  { outputs, actions }: Pick<TaskInput, "outputs" | "actions">,
  destination: Omit<Destination, "prefix">,
  signal: AbortSignal,
): Promise<Outcome> {
  if (task.status !== "succeeded") {
    const why = task.error
      ? `failed (${task.error.code}): ${task.error.message}`
      : `was cancelled. ${task.refundDenied ?? ""}`.trim();
    note(`foxgate: ${task.id} ${why}`);
    for (const line of task.diagnostics ? diagnosticsLines(task.diagnostics) : []) note(line);
    return { data: task, text: "", exitCode: EXIT.failed };
  }
  const { result } = task;
  const saving = saveArtifacts(foxgate, { result, actions }, { ...destination, prefix: task.id }, signal);
  for (const path of await saving.catch((error: unknown) => giveUp(task.id, error))) note(`Saved ${path}`);
  note(`HTTP ${result.statusCode} from ${result.url} (${task.mode}, ${count(task.credits, "credit")}, ${task.id})`);
  // An older gateway sends none.
  for (const warning of result.warnings ?? []) note(warningLine(warning));
  return { data: task, text: pageText(result, outputs) };
}
