import type { ShownRequest, Task } from "../../../protocol/tasks.ts";
import { FoxgateError } from "../../../sdk/index.ts";
import { api } from "../../lib/api.ts";
import { RENEW_LINKS_MS } from "../../lib/files.ts";

export const isLive = ({ status }: Task): boolean => status === "queued" || status === "running";

/** Follows a task until it is known to have ended. */
export const taskPollMs = (task: Task | undefined): number => (task && !isLive(task) ? RENEW_LINKS_MS : 1000);

const ifExpired =
  <Value>(value: Value) =>
  (error: unknown): Value => {
    if (error instanceof FoxgateError && error.code === "result_expired") return value;
    throw error;
  };

/** With its result or its diagnostics, while they are kept. */
export async function loadTask(id: string): Promise<Task> {
  const summary = await api.tasks.get(id, { result: false });
  if (summary.resultExpiresAt === null && summary.status !== "failed") return summary;
  return api.tasks.get(id).catch(ifExpired(summary));
}

/** null once it is erased or has expired, which it does together with a result. */
export async function loadRequest(task: Task): Promise<ShownRequest | null> {
  if (task.status === "succeeded" && !task.result) return null;
  return api.tasks.request(task.id).catch(ifExpired(null));
}
