import { rawText, type Tag } from "../tree/nodes.ts";
import { findTag, shownTags } from "../tree/queries.ts";

const MOST_SPANNED_CELLS = 50;
/** Rows are filled with empty cells up to this width. Markdown reads a shorter row alike. */
const MOST_FILLED_COLUMNS = 100;

const tagsNamed = (tag: Tag, name: RegExp): Tag[] => shownTags(tag).filter((child) => name.test(child.name));
const cellsOf = (row: Tag): Tag[] => tagsNamed(row, /^t[dh]$/);

/** The rows of a table of data. A table that only lays out the page gives none. */
export function dataRows(table: Tag): Tag[] | undefined {
  const rows = shownTags(table).flatMap((part) => (part.name === "tr" ? part : tagsNamed(part, /^tr$/)));
  const [first] = rows;
  if (!first || /^(presentation|none)$/.test(table.attribs.role ?? "")) return undefined;
  const heads = cellsOf(first);
  if (rows.length === 1 && heads.length < 2) return undefined;
  // A cell has no room for headings or a fence, so they win unless the table is plainly one of data.
  const hasHeader = rows.length > 2 && heads.length > 1 && heads.at(-1)?.name === "th";
  const needsRoom = (tag: Tag): boolean =>
    /^h[1-6]$/.test(tag.name) ||
    (tag.name === "pre" &&
      (rawText(tag).trim().includes("\n") || findTag(tag, ({ name }) => name === "br") !== undefined));
  return findTag(table, (tag) => tag.name === "table" || (!hasHeader && needsRoom(tag))) ? undefined : rows;
}

/** The rows with a cell for every column, which is all that Markdown has. */
function gridOf(rows: Tag[], textOf: (cell: Tag) => string): string[][] {
  const grid: string[][] = rows.map(() => []);
  const span = (text = "1"): number => Math.min(Math.max(Number.parseInt(text, 10) || 1, 1), MOST_SPANNED_CELLS);
  for (const [top, row] of rows.entries()) {
    const line = grid[top] as string[];
    let left = 0;
    for (const cell of cellsOf(row)) {
      while (line[left] !== undefined) left++;
      for (const covered of grid.slice(top, top + span(cell.attribs.rowspan))) {
        for (let column = 0; column < span(cell.attribs.colspan); column++) covered[left + column] = "";
      }
      line[left] = textOf(cell).replaceAll("|", "\\|");
    }
  }
  return grid;
}

/** The lines of a table, whose first row is its header. There are none if every cell is empty. */
export function tableLines(rows: Tag[], textOf: (cell: Tag) => string): string[] {
  const [header = [], ...others] = gridOf(rows, textOf);
  const body = others.filter((cells) => cells.some(Boolean));
  if (body.length === 0 && !header.some(Boolean)) return [];
  const width = body.reduce((widest, { length }) => Math.max(widest, length), header.length);
  const line = (cells: string[], least: number): string =>
    `| ${Array.from({ length: Math.max(cells.length, least) }, (_, column) => cells[column] ?? "").join(" | ")} |`;
  const filled = Math.min(width, MOST_FILLED_COLUMNS);
  return [line(header, width), `|${" --- |".repeat(width)}`, ...body.map((cells) => line(cells, filled))];
}
