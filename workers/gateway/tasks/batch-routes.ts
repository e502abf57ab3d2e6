import { batchAcceptedSchema, batchRequestSchema, batchSchema, type TaskSpec } from "../../../protocol/tasks.ts";
import { canSee } from "../accounts/customer.ts";
import { askPool } from "../dispatch/pools.ts";
import { type CustomerContext, endpoint } from "../http/endpoint.ts";
import { notFound } from "../http/errors.ts";
import { newId } from "../ids.ts";
import { logError } from "../log.ts";
import { insertRows, statement } from "../storage/database.ts";
import { admitTasks, byPool, idsOf } from "./admission.ts";
import { BATCH_TASKS_SQL, batchView } from "./batches.ts";
import { createOnce, type Idempotency, idempotencyOf } from "./idempotency.ts";
import { planTasks } from "./planning.ts";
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
  await admitTasks(context, planned, {
    hasIdempotencyKey: idempotency.idempotencyKey !== null,
    extra: insertRows(env, "batches", [batch]),
  });
  for (const [name, share] of byPool(planned)) {
    // The batch is accepted either way: a pool that misses this finds the tasks in D1.
    await askPool(env, name, (pool) => pool.startTasks(idsOf(share))).catch((error: unknown) =>
      logError("could not start a batch", error),
    );
  }
  return batch;
}

async function tasksOf(
  { env }: CustomerContext,
  batch: BatchRow,
): Promise<Pick<TaskRow, "id" | "pool" | "finishedAt">[]> {
  const query = statement(
    env,
    `SELECT id, pool, finishedAt ${BATCH_TASKS_SQL} ORDER BY createdAt, seq`,
    batch.accountId,
    batch.id,
  );
  return (await query.all<TaskRow>()).results;
}

async function findBatch({ env, caller }: CustomerContext, id: string): Promise<BatchRow> {
  const query = statement(env, "SELECT * FROM batches WHERE id = ?1 AND accountId = ?2", id, caller.account.id);
  const batch = await query.first<BatchRow>();
  if (!batch || !canSee(caller, batch)) throw notFound("batch");
  return batch;
}

export const batchEndpoints = [
  endpoint({
    method: "POST",
    path: "/v1/batches",
    summary: "Accept up to 1,000 tasks, all or none",
    access: ["run"],
    body: batchRequestSchema,
    idempotencyKey: true,
    response: batchAcceptedSchema,
    statuses: [202],
    async handle(context) {
      const idempotency = await idempotencyOf(context, context.body);
      const batch = await createOnce(context, "batches", idempotency, () =>
        createBatch(context, context.body.tasks, idempotency),
      );
      return { id: batch.id, taskIds: (await tasksOf(context, batch)).map((task) => task.id) };
    },
  }),
  endpoint({
    method: "GET",
    path: "/v1/batches/:id",
    summary: "Count a batch's tasks by status",
    access: ["read", "run"],
    response: batchSchema,
    handle: async (context) => batchView(context.env, await findBatch(context, context.params.id)),
  }),
  endpoint({
    method: "DELETE",
    path: "/v1/batches/:id",
    summary: "Cancel the tasks of a batch that have not ended",
    access: ["run"],
    response: batchSchema,
    async handle(context) {
      const batch = await findBatch(context, context.params.id);
      const live = (await tasksOf(context, batch)).filter((task) => task.finishedAt === null);
      for (const [name, share] of Map.groupBy(live, (task) => task.pool)) {
        await askPool(context.env, name, (pool) => pool.cancelTasks(share.map((task) => task.id)));
      }
      return batchView(context.env, batch);
    },
  }),
];
