import { type Batch, TASK_STATUSES, type TaskStatus } from "../../../protocol/tasks.ts";
import type { Env } from "../env.ts";
import { isoTime, isoTimeOrNull, statement } from "../storage/database.ts";
import type { BatchRow } from "./tables.ts";

export const BATCH_TASKS_SQL = "FROM tasks INDEXED BY tasks_by_batch WHERE accountId = ?1 AND batchId = ?2";

export async function batchView(env: Env, batch: BatchRow): Promise<Batch> {
  const sql = `SELECT status, count(*) AS tasks, sum(credits) AS credits, max(finishedAt) AS finishedAt ${BATCH_TASKS_SQL} GROUP BY status`;
  const query = statement(env, sql, batch.accountId, batch.id);
  const { results } = await query.all<{
    status: TaskStatus;
    tasks: number;
    credits: number;
    finishedAt: number | null;
  }>();
  const counts = Object.fromEntries(TASK_STATUSES.map((status) => [status, 0])) as Batch["counts"];
  for (const { status, tasks } of results) counts[status] = tasks;
  const ended = counts.queued + counts.running === 0;
  return {
    id: batch.id,
    total: batch.total,
    counts,
    credits: results.reduce((sum, row) => sum + row.credits, 0),
    createdAt: isoTime(batch.createdAt),
    finishedAt: isoTimeOrNull(ended ? Math.max(...results.map((row) => row.finishedAt ?? 0)) : null),
  };
}
