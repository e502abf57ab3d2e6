import type { Sheet } from "./rendition.ts";

const MARKS = /[\\`*|[\]~]|<(?=[a-z/!?])|&(?=#?\w+;)|(?<![\p{L}\d])_|_(?![\p{L}\d])/giu;
const BLOCK_START = /^(?:[#>+=-]|(\d+)(?=[.)] ))/;

const escapeCell = (text: string): string => text.replace(MARKS, "\\$&").replace(/\r\n?|\n/g, "<br>");
const escapeLine = (text: string): string =>
  escapeCell(text).replace(BLOCK_START, (mark, number) => (number ? `${number}\\` : `\\${mark}`));
const filledCells = (row: string[]): number => row.filter(Boolean).length;

/** Without empty rows and columns, and with a cell for every column in each row. */
function compact(given: string[][]): string[][] {
  const rows = given.map((row) => row.map((cell) => cell.trim())).filter((row) => row.some(Boolean));
  const used = new Set<number>();
  for (const row of rows) for (const [column, cell] of row.entries()) if (cell) used.add(column);
  const columns = [...used].sort((left, right) => left - right);
  return rows.map((row) => columns.map((column) => row[column] ?? ""));
}

function markdownOf({ name, rows: given }: Sheet): string[] {
  const rows = compact(given);
  const width = rows[0]?.length ?? 0;
  // A title above the header would otherwise name the columns.
  const headerAt = width > 2 || rows.length > 2 ? rows.slice(0, 10).findIndex((row) => filledCells(row) > 1) : 0;
  const titles = rows.splice(0, Math.max(headerAt, 0)).map((row) => escapeLine(row.join("")));
  const lines = rows.map((row) => `| ${row.map(escapeCell).join(" | ")} |`);
  if (lines.length > 0) lines.splice(1, 0, `|${" --- |".repeat(width)}`);
  return [name ? `## ${escapeCell(name)}` : "", ...titles, lines.join("\n")].filter(Boolean);
}

export const sheetsToMarkdown = (sheets: Sheet[]): string => sheets.flatMap(markdownOf).join("\n\n");

/** A line for each row, with tabs between its cells. */
export function sheetsToText(sheets: Sheet[]): string {
  const lineOf = (row: string[]): string => row.map((cell) => cell.replace(/\s+/g, " ")).join("\t");
  return sheets.map(({ name = "", rows }) => [name, ...compact(rows).map(lineOf)].join("\n")).join("\n\n");
}
