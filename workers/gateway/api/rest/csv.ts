import type { Page } from "../../../../protocol/common.ts";
import { toUtf8 } from "../../../../protocol/encoding.ts";
import type { TaskSummary } from "../../../../protocol/tasks.ts";
import type { Env } from "../../platform/env.ts";
import { type HistoryQuery, listTasks } from "../../services/tasks/history.ts";
import { downloadHeaders, streamOf } from "../http/responses.ts";

const PAGE_ROWS = 1000;

const COLUMNS: Record<string, (task: TaskSummary) => string | number | boolean | null | undefined> = {
  id: (task) => task.id,
  status: (task) => task.status,
  url: (task) => task.url,
  mode: (task) => task.mode,
  credits: (task) => task.credits,
  attempts: (task) => task.attempts,
  cached: (task) => task.cached,
  keyId: (task) => task.keyId,
  batchId: (task) => task.batchId,
  createdAt: (task) => task.createdAt,
  startedAt: (task) => task.startedAt,
  finishedAt: (task) => task.finishedAt,
  errorCode: (task) => task.error?.code,
  errorMessage: (task) => task.error?.message,
  metadata: ({ metadata }) => (typeof metadata === "string" || metadata === null ? metadata : JSON.stringify(metadata)),
};

/**
 * A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first. One set to split at
 * semicolons or tabs also starts a cell after those, whatever the quotes.
 */
const FORMULA_START = /(^|[;\t\r\n])(?=[ "]*[=+\-@＝＋－＠])/g;

export function csvCell(value: string | number | boolean | null | undefined): string {
  if (typeof value !== "string") return String(value ?? "");
  const text = value.replace(FORMULA_START, "$1'");
  return /[",;\s]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** The byte-order mark tells Excel that the file is UTF-8. */
const CSV_HEADER = `\ufeff${Object.keys(COLUMNS).join(",")}\r\n`;

const csvRow = (task: TaskSummary): string =>
  `${Object.values(COLUMNS)
    .map((read) => csvCell(read(task)))
    .join(",")}\r\n`;

/** With a `limit`, that many rows of history. Without, all of it. */
export async function exportCsv(env: Env, accountId: string, query: HistoryQuery): Promise<Response> {
  let wanted = query.limit ?? Number.POSITIVE_INFINITY;
  const pageAt = (cursor: string | undefined): Promise<Page<TaskSummary>> =>
    listTasks(env, accountId, { ...query, cursor, limit: Math.min(wanted, PAGE_ROWS) });
  // Read before the answer starts, so that a bad filter is still an error.
  const first = await pageAt(query.cursor);
  async function* lines(): AsyncGenerator<Uint8Array> {
    yield toUtf8(CSV_HEADER);
    for (let page = first; ; page = await pageAt(page.nextCursor)) {
      yield toUtf8(page.items.map(csvRow).join(""));
      wanted -= page.items.length;
      if (page.nextCursor === null || wanted === 0) return;
    }
  }
  return new Response(streamOf(lines()), { headers: downloadHeaders("text/csv; charset=utf-8", "tasks.csv") });
}
