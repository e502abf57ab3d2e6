import type { z } from "zod";
import { type Page, pageSchema } from "../../../protocol/common.ts";
import { canonicalDomain } from "../../../protocol/domains.ts";
import { toUtf8 } from "../../../protocol/encoding.ts";
import { historyQuerySchema, type TaskSummary, taskSummarySchema } from "../../../protocol/tasks.ts";
import { type CustomerContext, endpoint } from "../http/endpoint.ts";
import { readCursor, toPage } from "../http/paging.ts";
import { streamOf } from "../http/responses.ts";
import { timeRange } from "../http/time-range.ts";
import { statement } from "../storage/database.ts";
import { CSV_HEADER, csvRow } from "./csv.ts";
import type { TaskRow } from "./tables.ts";
import { taskSummary } from "./view.ts";

type HistoryQuery = z.output<typeof historyQuerySchema>;

const PAGE_ROWS = 50;
const EXPORT_PAGE_ROWS = 1000;

/** Each filter's index, the most selective first. It is named in the query, because D1 keeps no statistics to choose by. */
const FILTERS = [
  ["batchId", "tasks_by_batch"],
  ["host", "tasks_by_host"],
  ["status", "tasks_by_status"],
  ["keyId", "tasks_by_key"],
  ["mode", "tasks_by_mode"],
] as const;

async function historyPage(
  { env, caller }: CustomerContext,
  query: HistoryQuery,
  limit: number,
): Promise<Page<TaskSummary>> {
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

async function exportCsv(context: CustomerContext, query: HistoryQuery): Promise<Response> {
  // Read before the answer starts, so that a bad filter is still an error.
  const first = await historyPage(context, query, query.limit ?? EXPORT_PAGE_ROWS);
  async function* lines(): AsyncGenerator<Uint8Array> {
    yield toUtf8(CSV_HEADER);
    for (
      let page = first;
      ;
      page = await historyPage(context, { ...query, cursor: page.nextCursor }, EXPORT_PAGE_ROWS)
    ) {
      yield toUtf8(page.items.map(csvRow).join(""));
      if (page.nextCursor === null || query.limit !== undefined) return;
    }
  }
  const headers = {
    "content-type": "text/csv; charset=utf-8",
    "content-disposition": 'attachment; filename="tasks.csv"',
  };
  return new Response(streamOf(lines()), { headers });
}

export const historyEndpoint = endpoint({
  method: "GET",
  path: "/v1/tasks",
  summary: "List tasks without their results, newest first, or export them as CSV",
  access: ["read"],
  query: historyQuerySchema,
  response: pageSchema(taskSummarySchema),
  produces: "text/csv",
  handle: (context) =>
    context.query.format === "csv"
      ? exportCsv(context, context.query)
      : historyPage(context, context.query, context.query.limit ?? PAGE_ROWS),
});
