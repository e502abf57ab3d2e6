import type { z } from "zod";
import type { Page } from "../../../../protocol/common.ts";
import { canonicalDomain } from "../../../../protocol/domains.ts";
import type { historyQuerySchema, TaskSummary } from "../../../../protocol/tasks.ts";
import { statement } from "../../platform/database.ts";
import { readCursor, toPage } from "../../platform/paging.ts";
import { timeRange } from "../../platform/time-range.ts";
import type { CustomerContext } from "../accounts/customer.ts";
import type { TaskRow } from "./tables.ts";
import { taskSummary } from "./view.ts";

export type HistoryQuery = Omit<z.output<typeof historyQuerySchema>, "format">;

const PAGE_ROWS = 50;

/** Each filter's index, the most selective first. It is named in the query, because D1 keeps no statistics to choose by. */
const FILTERS = [
  ["batchId", "tasks_by_batch"],
  ["host", "tasks_by_host"],
  ["status", "tasks_by_status"],
  ["keyId", "tasks_by_key"],
  ["mode", "tasks_by_mode"],
] as const;

export async function listTasks({ env, caller }: CustomerContext, query: HistoryQuery): Promise<Page<TaskSummary>> {
  const { limit = PAGE_ROWS } = query;
  const values = { ...query, host: query.host && canonicalDomain(query.host.replace(/:\d+$/, "")) };
  const filters = FILTERS.filter(([column]) => values[column] !== undefined);
  const { fromMs, toMs } = timeRange(query);
  const [lastAt = toMs, lastSeq = 0] = readCursor(query.cursor, 2);
  const { results } = await statement(
    env,
    `SELECT * FROM tasks INDEXED BY ${filters[0]?.[1] ?? "tasks_by_time"}
     WHERE accountId = ?1 AND createdAt BETWEEN ?2 AND ?3 AND (createdAt < ?3 OR seq < ?4)
     ${filters.map(([column], at) => `AND ${column} = ?${at + 6}`).join(" ")}
     ORDER BY createdAt DESC, seq DESC LIMIT ?5`,
    caller.account.id,
    fromMs,
    Math.min(lastAt, toMs),
    lastAt < toMs ? lastSeq : 0,
    limit + 1,
    ...filters.map(([column]) => values[column] ?? null),
  ).all<TaskRow & { seq: number }>();
  return toPage(results, limit, taskSummary, (row) => [row.createdAt, row.seq]);
}
