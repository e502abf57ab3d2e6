import type { Page } from "../../../../protocol/common.ts";
import { type Batch, TASK_STATUSES, type TaskStatus } from "../../../../protocol/tasks.ts";
import { isoTime, isoTimeOrNull, statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { type PageQuery, readCursor, toPage } from "../../platform/paging.ts";
import type { CustomerContext } from "../accounts/customer.ts";
import type { BatchRow } from "./tables.ts";

/** A batch's counts are read from its tasks, so a page of batches ends before they hold more than this many. */
const COUNTED_TASKS = 50_000;

/** A batch's tasks of one status. */
interface Tally {
  batchId: string;
  status: TaskStatus;
  tasks: number;
  credits: number;
  finishedAt: number | null;
}

async function talliesOf(env: Env, accountId: string, batches: BatchRow[]): Promise<Map<string, Tally[]>> {
  const { results } = await statement(
    env,
    `SELECT batchId, status, count(*) AS tasks, sum(credits) AS credits, max(finishedAt) AS finishedAt
     FROM tasks INDEXED BY tasks_by_batch WHERE accountId = ?1 AND batchId IN (SELECT value FROM json_each(?2))
     AND batchId IS NOT NULL GROUP BY batchId, status`,
    accountId,
    JSON.stringify(batches.map(({ id }) => id)),
  ).all<Tally>();
  return Map.groupBy(results, ({ batchId }) => batchId);
}

function viewOf(batch: BatchRow, tallies: Tally[] = []): Batch {
  const counts = Object.fromEntries(TASK_STATUSES.map((status) => [status, 0])) as Batch["counts"];
  for (const { status, tasks } of tallies) counts[status] = tasks;
  const ended = counts.queued + counts.running === 0;
  const lastEnd = Math.max(batch.createdAt, ...tallies.map(({ finishedAt }) => finishedAt ?? 0));
  return {
    id: batch.id,
    total: batch.total,
    counts,
    credits: tallies.reduce((sum, { credits }) => sum + credits, 0),
    createdAt: isoTime(batch.createdAt),
    finishedAt: isoTimeOrNull(ended ? lastEnd : null),
  };
}

export const batchView = async (env: Env, batch: BatchRow): Promise<Batch> =>
  viewOf(batch, (await talliesOf(env, batch.accountId, [batch])).get(batch.id));

export async function listBatches({ env, caller }: CustomerContext, query: PageQuery): Promise<Page<Batch>> {
  const [lastAt = Number.MAX_SAFE_INTEGER, lastSeq = 0] = readCursor(query.cursor, 2);
  const { results } = await statement(
    env,
    `SELECT rowid AS seq, * FROM batches INDEXED BY batches_by_time
     WHERE accountId = ?1 AND createdAt <= ?2 AND (createdAt < ?2 OR rowid < ?3)
     ORDER BY createdAt DESC, rowid DESC LIMIT ?4`,
    caller.account.id,
    lastAt,
    lastSeq,
    query.limit + 1,
  ).all<BatchRow & { seq: number }>();
  let tasks = 0;
  const shown = results.slice(0, query.limit).filter(({ total }) => {
    tasks += total;
    return tasks <= COUNTED_TASKS;
  });
  const tallies = await talliesOf(env, caller.account.id, shown);
  return toPage(
    results,
    shown.length,
    (batch) => viewOf(batch, tallies.get(batch.id)),
    ({ createdAt, seq }) => [createdAt, seq],
  );
}
