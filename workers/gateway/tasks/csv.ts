import type { TaskSummary } from "../../../protocol/tasks.ts";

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
export const CSV_HEADER = `\ufeff${Object.keys(COLUMNS).join(",")}\r\n`;

export const csvRow = (task: TaskSummary): string =>
  `${Object.values(COLUMNS)
    .map((read) => csvCell(read(task)))
    .join(",")}\r\n`;
