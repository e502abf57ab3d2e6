import type { Batch, BatchAccepted, TaskSpec } from "../../../../protocol/tasks.ts";
import { statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { notFound } from "../../platform/errors.ts";
import { newId } from "../../platform/ids.ts";
import { logError } from "../../platform/log.ts";
import { type CustomerContext, canSee } from "../accounts/customer.ts";
import { idsByPool } from "../jobs/admission.ts";
import { createOnce, type Idempotency, idempotencyOf } from "../jobs/idempotency.ts";
import { admitTasks } from "./admission.ts";
import { batchView } from "./batch-views.ts";
import { planTasks } from "./planning.ts";
import { callTaskPool } from "./pool.ts";
import type { BatchRow, TaskRow } from "./tables.ts";

async function createBatch(context: CustomerContext, specs: TaskSpec[], idempotency: Idempotency): Promise<BatchRow> {
  const { env, caller } = context;
  const planned = await planTasks(context, specs);
  const owner = { accountId: caller.account.id, keyId: caller.key.id };
  const batch: BatchRow = {
    id: newId("batch"),
    ...owner,
    total: specs.length,
    remaining: specs.length,
    ...idempotency,
    createdAt: Date.now(),
  };
  for (const { row, order } of planned) {
    row.batchId = batch.id;
    order.inBatch = true;
  }
  await admitTasks(context, planned, idempotency, batch);
  for (const [name, ids] of idsByPool(planned.map(({ row }) => row))) {
    // The batch is accepted either way: a pool that misses this finds the tasks in D1.
    await callTaskPool(env, name, (pool) => pool.startTasks(ids)).catch((error: unknown) =>
      logError("could not start a batch", error),
    );
  }
  return batch;
}

async function tasksOf(env: Env, batch: BatchRow): Promise<Pick<TaskRow, "id" | "pool" | "finishedAt">[]> {
  const sql = `SELECT id, pool, finishedAt FROM tasks INDEXED BY tasks_by_batch
    WHERE accountId = ?1 AND batchId = ?2 ORDER BY createdAt, seq`;
  return (await statement(env, sql, batch.accountId, batch.id).all<TaskRow>()).results;
}

async function findBatch({ env, caller }: CustomerContext, id: string): Promise<BatchRow> {
  const query = statement(env, "SELECT * FROM batches WHERE id = ?1 AND accountId = ?2", id, caller.account.id);
  const batch = await query.first<BatchRow>();
  if (!batch || !canSee(caller, batch)) throw notFound("batch");
  return batch;
}

/** Accepts and charges all of the tasks, or none. */
export async function submitBatch(
  context: CustomerContext,
  tasks: TaskSpec[],
  idempotencyKey: string | null,
): Promise<BatchAccepted> {
  const idempotency = await idempotencyOf(context.env, idempotencyKey, { tasks });
  const batch = await createOnce(context, "batches", { idempotencyKey, request: { tasks } }, () =>
    createBatch(context, tasks, idempotency),
  );
  return { id: batch.id, taskIds: (await tasksOf(context.env, batch)).map((task) => task.id) };
}

export const readBatch = async (context: CustomerContext, id: string): Promise<Batch> =>
  batchView(context.env, await findBatch(context, id));

export async function cancelBatch(context: CustomerContext, id: string): Promise<Batch> {
  const { env } = context;
  const batch = await findBatch(context, id);
  const live = (await tasksOf(env, batch)).filter((task) => task.finishedAt === null);
  for (const [name, ids] of idsByPool(live)) await callTaskPool(env, name, (pool) => pool.cancelTasks(ids));
  return batchView(env, batch);
}
