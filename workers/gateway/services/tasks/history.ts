import type { z } from "zod";
import type { Page } from "../../../../protocol/common.ts";
import { canonicalDomain } from "../../../../protocol/domains.ts";
import type { historyQuerySchema, TaskSummary } from "../../../../protocol/tasks.ts";
import { type SqlValue, statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { bytesSql, readCursor, rowsThatFit, type SizedRow, writeCursor } from "../../platform/paging.ts";
import { timeRange } from "../../platform/time-range.ts";
import { withMetadata } from "./metadata.ts";
import type { TaskRow } from "./tables.ts";
import { urlSpellings } from "./url-search.ts";
import { taskSummary } from "./view.ts";

export type HistoryQuery = Omit<z.output<typeof historyQuerySchema>, "format">;

const PAGE_ROWS = 50;
/** No index finds a part of a URL, so a request examines this many tasks and leaves the rest to its cursor. */
const SEARCHED_ROWS = 25_000;

/** Each filter's index, the most selective first. It is named in the query, because D1 keeps no statistics to choose by. */
const INDEXES = {
  id: "tasks_id_unique",
  batchId: "tasks_by_batch",
  host: "tasks_by_host",
  status: "tasks_by_status",
  keyId: "tasks_by_key",
  mode: "tasks_by_mode",
} as const;
type Column = keyof typeof INDEXES;

interface Filter {
  column: Column;
  value: string;
}
type Condition = [sql: string, ...values: SqlValue[]];
/** A task's place in history. */
type Position = { createdAt: number; seq: number };

/** The filter that a search stands for, if it is the id of one of the account's tasks or batches. */
async function filterById(env: Env, accountId: string, text: string): Promise<Filter | undefined> {
  const value = text.toLowerCase();
  const kind = /^(task|batch)_\w+$/.exec(value)?.[1];
  if (!kind) return undefined;
  const [table, column] = kind === "task" ? (["tasks", "id"] as const) : (["batches", "batchId"] as const);
  const query = statement(env, `SELECT 1 FROM ${table} WHERE id = ?1 AND accountId = ?2`, value, accountId);
  return (await query.first()) ? { column, value } : undefined;
}

function filtersOf(query: HistoryQuery, byId: Filter | undefined): Filter[] {
  const values = { ...query, id: undefined, host: query.host && canonicalDomain(query.host.replace(/:\d+$/, "")) };
  const given = (Object.keys(INDEXES) as Column[]).flatMap((column) => {
    const value = values[column];
    return value === undefined ? [] : { column, value };
  });
  return byId ? [byId, ...given] : given;
}

const equals = ({ column, value }: Filter): Condition => [`${column} = ?`, value];

/** Not LIKE, whose patterns have wildcards and, in D1, at most 50 bytes. */
function urlHolds(text: string): Condition {
  const spellings = urlSpellings(text);
  return [`(${spellings.map(() => "instr(lower(url), ?)").join(" OR ")})`, ...spellings];
}

interface Scan {
  accountId: string;
  /** The first one's index is used. */
  filters: Filter[];
  /** Inside the range. */
  oldest: Position;
  /** Outside it. */
  before: Position;
  search?: Condition;
}

function select(env: Env, columns: string, scan: Scan, limit: number, offset = 0): D1PreparedStatement {
  const { accountId, filters, oldest, before, search } = scan;
  const conditions: Condition[] = [
    ["accountId = ?", accountId],
    ["createdAt BETWEEN ? AND ?", oldest.createdAt, before.createdAt],
    ["(createdAt > ? OR seq >= ?)", oldest.createdAt, oldest.seq],
    ["(createdAt < ? OR seq < ?)", before.createdAt, before.seq],
    ...filters.map(equals),
    ...(search ? [search] : []),
  ];
  return statement(
    env,
    `SELECT ${columns} FROM tasks INDEXED BY ${filters[0] ? INDEXES[filters[0].column] : "tasks_by_time"}
     WHERE ${conditions.map(([sql]) => sql).join(" AND ")}
     ORDER BY createdAt DESC, seq DESC LIMIT ? OFFSET ?`,
    ...conditions.flatMap(([, ...values]) => values),
    limit,
    offset,
  );
}

const sortKey = ({ createdAt, seq }: Position): number[] => [createdAt, seq];

/** A lone task's pack takes a read of its own, so it counts as at least this, which keeps a page's reads few. */
const LONE_PACK_BYTES = 16_384;
/** The first SDK reads a batch's tasks from one page. This holds the largest request, with a long error for each. */
const BATCH_PAGE_BYTES = 12_000_000;
const SIZES = `seq, createdAt, ${bytesSql(["url", "host", "callbackUrl", "error", "metadata"])}
  + coalesce(max(packedMetadata ->> 1, iif(batchId IS NULL, ${LONE_PACK_BYTES}, 0)), 0) AS bytes`;
const ROWS_SQL =
  "SELECT t.* FROM json_each(?1) j CROSS JOIN tasks t ON t.seq = j.value WHERE t.accountId = ?2 ORDER BY j.key";

async function readPage(env: Env, scan: Scan, limit: number): Promise<Page<TaskSummary>> {
  const { results: sizes } = await select(env, SIZES, scan, limit + 1).all<SizedRow & Position>();
  const isOneBatch = scan.filters.some(({ column }) => column === "batchId");
  const shown = sizes.slice(0, rowsThatFit(sizes, limit, isOneBatch ? BATCH_PAGE_BYTES : undefined));
  const last = shown.at(-1);
  if (!last) return { items: [], nextCursor: null };
  const query = statement(env, ROWS_SQL, JSON.stringify(shown.map(({ seq }) => seq)), scan.accountId);
  const rows = await withMetadata(env, (await query.all<TaskRow>()).results);
  return { items: rows.map(taskSummary), nextCursor: sizes.length > shown.length ? writeCursor(sortKey(last)) : null };
}

async function searchUrls(env: Env, scan: Scan, text: string, limit: number): Promise<Page<TaskSummary>> {
  // With the first filter alone, this reads nothing but the index.
  const indexed = { ...scan, filters: scan.filters.slice(0, 1) };
  const last = await select(env, "createdAt, seq", indexed, 1, SEARCHED_ROWS - 1).first<Position>();
  const page = await readPage(env, { ...scan, oldest: last ?? scan.oldest, search: urlHolds(text) }, limit);
  return { ...page, nextCursor: page.nextCursor ?? (last && writeCursor(sortKey(last))) };
}

/** A page can be short and not be the last. One of a search by URL can even be empty. */
export async function listTasks(env: Env, accountId: string, query: HistoryQuery): Promise<Page<TaskSummary>> {
  const { limit = PAGE_ROWS } = query;
  const { fromMs, toMs } = timeRange(query);
  const [lastAt = toMs, lastSeq = 0] = readCursor(query.cursor, 2);
  const text = query.q?.trim() || query.q;
  const byId = text ? await filterById(env, accountId, text) : undefined;
  const scan: Scan = {
    accountId,
    filters: filtersOf(query, byId),
    oldest: { createdAt: fromMs, seq: 0 },
    before: lastAt < toMs ? { createdAt: lastAt, seq: lastSeq } : { createdAt: toMs, seq: 0 },
  };
  return text && !byId ? searchUrls(env, scan, text, limit) : readPage(env, scan, limit);
}
