import {
  cancelQuerySchema,
  hasEnded,
  taskQuerySchema,
  taskRequestSchema,
  taskSchema,
  waitQuerySchema,
} from "../../../protocol/tasks.ts";
import { askPool } from "../dispatch/pools.ts";
import { type CustomerContext, endpoint } from "../http/endpoint.ts";
import { ApiError, unavailable } from "../http/errors.ts";
import { logError } from "../log.ts";
import { purgeJobs } from "../storage/janitor.ts";
import { admitTasks } from "./admission.ts";
import { awaitTask, findTask, taskResponse, withoutResult } from "./answers.ts";
import { createOnce, idempotencyOf } from "./idempotency.ts";
import { type PlannedTask, planTasks } from "./planning.ts";
import type { TaskRow } from "./tables.ts";

async function cancel(context: CustomerContext, live: TaskRow): Promise<TaskRow> {
  await askPool(context.env, live.pool, (pool) => pool.cancelTasks([live.id]));
  const row = await findTask(context, live.id);
  if (!hasEnded(row.status)) throw unavailable();
  return row;
}

export const taskEndpoints = [
  endpoint({
    method: "POST",
    path: "/v1/tasks",
    summary: "Run a task: 200 if it ends within waitMs, else 202",
    access: ["run"],
    query: waitQuerySchema,
    body: taskRequestSchema,
    idempotencyKey: true,
    response: taskSchema,
    statuses: [200, 202],
    async handle(context) {
      const idempotency = await idempotencyOf(context, context.body);
      const row = await createOnce(context, "tasks", idempotency, async () => {
        const [task] = (await planTasks(context, [context.body])) as [PlannedTask];
        Object.assign(task.row, idempotency);
        await admitTasks(context, [task], { hasIdempotencyKey: idempotency.idempotencyKey !== null });
        return task.row;
      });
      // Watching a reserved task is also what starts it.
      const task = await awaitTask(context, row, context.query.waitMs);
      return taskResponse(context, task, 202).catch((error: unknown) => {
        if (error instanceof ApiError || hasEnded(row.status)) throw error;
        // The task is paid for, so the caller must get its id. It gets the task as accepted, and GET gives the rest.
        logError("could not read a result", error, { taskId: row.id });
        return withoutResult(row, 202);
      });
    },
  }),
  endpoint({
    method: "GET",
    path: "/v1/tasks/:id",
    summary: "Read a task and its result, waiting up to waitMs for it to end",
    access: ["read", "run"],
    query: taskQuerySchema,
    response: taskSchema,
    async handle(context) {
      const task = await awaitTask(context, await findTask(context, context.params.id), context.query.waitMs);
      return context.query.result === "true" ? taskResponse(context, task) : withoutResult(task.row);
    },
  }),
  endpoint({
    method: "DELETE",
    path: "/v1/tasks/:id",
    summary: "Cancel a live task, or erase an ended one's result",
    access: ["run"],
    query: cancelQuerySchema,
    response: taskSchema,
    async handle(context) {
      const row = await findTask(context, context.params.id);
      if (!hasEnded(row.status)) return withoutResult(await cancel(context, row));
      if (context.query.erase === "false") return withoutResult(row);
      await purgeJobs(context.env, "tasks", [row]);
      return withoutResult({ ...row, purgeAt: null });
    },
  }),
];
