import { hasEnded, type TaskSpec, type TaskSummary } from "../../../../protocol/tasks.ts";
import { statement } from "../../platform/database.ts";
import { ApiError, notFound, unavailable } from "../../platform/errors.ts";
import { logError } from "../../platform/log.ts";
import { type CustomerContext, canSee } from "../accounts/customer.ts";
import type { RawJson } from "../jobs/artifacts.ts";
import { createOnce, idempotencyOf } from "../jobs/idempotency.ts";
import { purgeJobs } from "../jobs/retention.ts";
import { admitTasks } from "./admission.ts";
import { metadataOf } from "./metadata.ts";
import { type PlannedTask, planTasks } from "./planning.ts";
import { callTaskPool } from "./pool.ts";
import { purgeTask } from "./purge.ts";
import { type KnownTask, openDiagnostics, openResult } from "./results.ts";
import type { TaskRow } from "./tables.ts";
import { taskSummary } from "./view.ts";

/** `result` is null unless the task succeeded and its result was asked for. */
export interface TaskAnswer {
  task: TaskSummary;
  result: RawJson | null;
  /** Only if it failed, and they are kept and were asked for. */
  diagnostics?: RawJson;
}

export async function findTask({ env, caller }: CustomerContext, id: string): Promise<TaskRow> {
  const query = statement(env, "SELECT * FROM tasks WHERE id = ?1 AND accountId = ?2", id, caller.account.id);
  const row = await query.first<TaskRow>();
  if (!row || !canSee(caller, row)) throw notFound("task");
  return row;
}

/** The task as it is once it ends or `waitMs` is over. The pool wakes this request: nothing polls. */
async function awaitTask(context: CustomerContext, row: TaskRow, waitMs: number): Promise<KnownTask> {
  if (hasEnded(row.status)) return { row };
  const until = Date.now() + waitMs;
  try {
    const update = await callTaskPool(context.env, row.pool, (pool) => pool.watchTask(row.id, until - Date.now()));
    if (update === null) return { row: await findTask(context, row.id) };
    return "progress" in update ? { row: { ...row, ...update.progress } } : update;
  } catch (error) {
    // The task is accepted whatever became of this call, so the caller must get its id.
    logError("could not watch a task", error, { taskId: row.id });
    return { row };
  }
}

const showing = (known: KnownTask, metadata: string | null): KnownTask => ({
  ...known,
  row: { ...known.row, metadata: known.row.purged ? null : metadata },
});

const withoutResult = (row: TaskRow): TaskAnswer => ({ task: taskSummary(row), result: null });

async function withResult(context: CustomerContext, known: KnownTask): Promise<TaskAnswer> {
  if (known.row.status === "failed")
    return { ...withoutResult(known.row), diagnostics: await openDiagnostics(context, known) };
  if (known.row.status !== "succeeded") return withoutResult(known.row);
  const task = taskSummary(known.row);
  const result = await openResult(context, known);
  if (result !== null) return { task, result };
  const message =
    "This task's result was erased or is past its retention. Add ?result=false to read the task without it.";
  throw new ApiError("result_expired", message, { task });
}

/** Accepts and charges a task, and waits up to `waitMs` for its end. */
export async function submitTask(
  context: CustomerContext,
  spec: TaskSpec,
  { waitMs, idempotencyKey = null }: { waitMs: number; idempotencyKey?: string | null },
): Promise<TaskAnswer> {
  const idempotency = await idempotencyOf(context.env, idempotencyKey, spec);
  const row = await createOnce(context, "tasks", { idempotencyKey, request: spec }, async () => {
    const [task] = (await planTasks(context, [spec])) as [PlannedTask];
    Object.assign(task.row, idempotency);
    await admitTasks(context, [task], idempotency);
    return task.row;
  });
  // Needed even without a wait: this call also tells the pool to start the task, which saves a round trip.
  const known = await awaitTask(context, row, waitMs);
  const metadata = JSON.stringify(spec.metadata ?? null);
  return withResult(context, showing(known, metadata)).catch((error: unknown) => {
    if (error instanceof ApiError || hasEnded(row.status)) throw error;
    // The task is paid for, so the caller must get its id. It gets the task as accepted, and can read it again.
    logError("could not read a result", error, { taskId: row.id });
    return withoutResult({ ...row, metadata });
  });
}

export async function readTask(
  context: CustomerContext,
  id: string,
  { waitMs, result = true }: { waitMs: number; result?: boolean },
): Promise<TaskAnswer> {
  const awaited = await awaitTask(context, await findTask(context, id), waitMs);
  const known = showing(awaited, await metadataOf(context.env, awaited.row));
  return result ? withResult(context, known) : withoutResult(known.row);
}

async function cancelTask(context: CustomerContext, { id, pool: name }: TaskRow): Promise<TaskRow> {
  await callTaskPool(context.env, name, (pool) => pool.cancelTasks([id]));
  const cancelled = await findTask(context, id);
  if (!hasEnded(cancelled.status)) throw unavailable();
  return cancelled;
}

/**
 * Cancels a live task. With `erase`, one that had already ended loses its result, diagnostics and request.
 * With `purge`, either loses those and all that history shows of what it asked for.
 */
export async function deleteTask(
  context: CustomerContext,
  id: string,
  { erase, purge }: { erase: boolean; purge: boolean },
): Promise<TaskSummary> {
  const { env } = context;
  const found = await findTask(context, id);
  const row = hasEnded(found.status) ? found : await cancelTask(context, found);
  if (purge) {
    await purgeTask(env, row);
    return taskSummary(await findTask(context, id));
  }
  const isErased = erase && hasEnded(found.status);
  if (isErased) await purgeJobs(env, "tasks", [row]);
  return taskSummary({ ...row, ...(isErased && { purgeAt: null }), metadata: await metadataOf(env, row) });
}
