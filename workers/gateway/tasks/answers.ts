import { hasEnded } from "../../../protocol/tasks.ts";
import { canSee } from "../accounts/customer.ts";
import type { TaskNews } from "../dispatch/jobs.ts";
import { askPool } from "../dispatch/pools.ts";
import type { CustomerContext } from "../http/endpoint.ts";
import { ApiError, notFound } from "../http/errors.ts";
import { json } from "../http/responses.ts";
import { logError } from "../log.ts";
import { payloadResponse } from "../storage/artifacts.ts";
import { statement } from "../storage/database.ts";
import type { ResultRow, TaskRow } from "./tables.ts";
import { resultKeptUntil, taskSummary } from "./view.ts";

export interface KnownTask {
  row: TaskRow;
  /** Set when it came with the news of the task's end, which saves reading it back. */
  result?: ResultRow | null;
}

export async function findTask({ env, caller }: CustomerContext, id: string): Promise<TaskRow> {
  const query = statement(env, "SELECT * FROM tasks WHERE id = ?1 AND accountId = ?2", id, caller.account.id);
  const row = await query.first<TaskRow>();
  if (!row || !canSee(caller, row)) throw notFound("task");
  return row;
}

export async function applyNews(context: CustomerContext, row: TaskRow, news: TaskNews): Promise<KnownTask> {
  if (news === null) return { row: await findTask(context, row.id) };
  return "progress" in news ? { row: { ...row, ...news.progress } } : news;
}

/** The task as it is once it ends or `waitMs` is over. The pool wakes this request: nothing polls. */
export async function awaitTask(context: CustomerContext, row: TaskRow, waitMs: number): Promise<KnownTask> {
  if (hasEnded(row.status)) return { row };
  const until = Date.now() + waitMs;
  try {
    const news = await askPool(context.env, row.pool, (pool) => pool.watchTask(row.id, until - Date.now()));
    return await applyNews(context, row, news);
  } catch (error) {
    // The task is accepted whatever became of this call, so the caller must get its id.
    logError("could not watch a task", error, { taskId: row.id });
    return { row };
  }
}

export const withoutResult = (row: TaskRow, status = 200): Response =>
  json({ ...taskSummary(row), result: null }, status);

async function withResult(context: CustomerContext, { row, result }: KnownTask): Promise<Response | null> {
  const keptUntil = resultKeptUntil(row);
  if (keptUntil === null) return null;
  const jobId = row.cachedFrom ?? row.id;
  const stored =
    result ?? (await statement(context.env, "SELECT * FROM results WHERE taskId = ?1", jobId).first<ResultRow>());
  if (!stored) return null;
  return payloadResponse(context, {
    job: { jobId, attempt: stored.attempt },
    payload: stored.blob === null ? { inline: stored.inline ?? "" } : { blob: stored.blob },
    keptUntil,
    before: `${JSON.stringify(taskSummary(row)).slice(0, -1)},"result":`,
    after: "}",
  });
}

export async function taskResponse(context: CustomerContext, task: KnownTask, liveStatus = 200): Promise<Response> {
  const { row } = task;
  if (row.status !== "succeeded") return withoutResult(row, hasEnded(row.status) ? 200 : liveStatus);
  const response = await withResult(context, task);
  if (response) return response;
  const message =
    "This task's result was erased or is past its retention. Add ?result=false to read the task without it.";
  throw new ApiError("result_expired", message, { task: taskSummary(row) });
}
