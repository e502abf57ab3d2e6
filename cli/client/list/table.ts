import { findLayout, type Layout, namedHeader } from "./layout.ts";
import type { Row } from "./rows.ts";
import { ListError, type ListOptions, type Problem, type UrlList } from "./types.ts";
import { hasScheme, isUrl, isUrlName, quoted, readUrl } from "./urls.ts";

/** Without a header that names URLs, at most this many rows at the top count as headings. */
const MOST_HEADINGS = 5;

const isMistypedUrl = (cell: string): boolean =>
  /^(h?t+ps?\b|www\b|\S*:\/|\S+\.\S+\/|\S+[.,@]\S*\p{L}{2}$)/iu.test(cell.slice(0, 200));

/** How many rows at the top are a title or a header. A mistyped URL is neither. */
function countHeadings(rows: Row[], header: Row | undefined): number {
  if (header) return rows.indexOf(header) + 1;
  const isData = ({ cells }: Row): boolean =>
    cells.some((cell) => isUrl(cell) || (cells.length === 1 ? isMistypedUrl(cell) : /^\S*:\//.test(cell)));
  const first = rows.findIndex(isData);
  return first > MOST_HEADINGS ? 1 : Math.max(0, first);
}

function givenColumn(column: string, names: string[]): number {
  const named = names.findIndex((name) => name.toLowerCase() === column.trim().toLowerCase());
  if (named >= 0) return named;
  if (/^[1-9]\d{0,3}$/.test(column)) return Number(column) - 1;
  const known = names.length > 0 ? `The header has ${names.slice(0, 20).map(quoted).join(", ")}` : "There is no header";
  throw new ListError(`No column is named ${quoted(column)}. ${known}; a number from 1 also does.`);
}

function findColumn(body: Row[], names: string[]): number {
  const sample = body.slice(0, 1000);
  const width = sample.reduce((widest, { cells }) => Math.max(widest, cells.length), names.length);
  const all = Array.from({ length: Math.min(width, 1000) }, (_, at) => at);
  const mostly = (test: (cell: string) => boolean) => (at: number) => {
    const filled = sample.flatMap(({ cells }) => cells[at] || []);
    return filled.length > 0 && filled.filter(test).length * 2 >= filled.length;
  };
  const holding = all.filter(mostly(isUrl));
  // From the surest sign to the weakest. Names such as "report.pdf" look like URLs without a scheme.
  const [first = 0, second] =
    [
      all.filter((at) => /^urls?$/i.test(names[at] ?? "")),
      holding.filter((at) => isUrlName(names[at] ?? "")),
      holding.filter(mostly(hasScheme)),
      holding,
      all.filter((at) => isUrlName(names[at] ?? "")),
    ].find((columns) => columns.length > 0) ?? [];
  if (second === undefined) return first;
  const label = (at: number): string => `${at + 1}${names[at] ? ` (${quoted(names[at])})` : ""}`;
  throw new ListError(
    `This list is ambiguous: columns ${label(first)} and ${label(second)} both hold URLs. Pass --column.`,
  );
}

/** A row whose cells are out of step may have had its URL cut at a delimiter. */
function shapeProblem({ cells }: Row, width: number, delimiter: string, hasHeader: boolean): string | undefined {
  if (cells.some((cell) => cell.includes('"') && /\n.*https?:\/\//.test(cell.slice(0, 20_000)))) {
    return "a quote that is not closed takes in the rows below";
  }
  // No URL holds a tab.
  if (delimiter === "\t") return undefined;
  if (hasHeader ? !cells.slice(width).some(Boolean) : cells.length === width) return undefined;
  return `this row has ${cells.length} cells, not ${width}. Put quotes around a cell that holds "${delimiter}"`;
}

/** "#7,https://…" is a numbered row or a row that was commented out. */
function numberedComments(text: string, { delimiter, rows }: Layout, column: number): Problem[] {
  if (delimiter === null || column === 0 || rows.length === 0) return [];
  const message = "this is ambiguous: a row, or a comment? Quote its first cell, or put a space after the #";
  return text
    .split("\n")
    .flatMap((line, at) =>
      /^#\S/.test(line) && isUrl(line.split(delimiter)[column]) ? [{ line: at + 1, message }] : [],
    );
}

export function readTable(text: string, options: ListOptions): UrlList {
  const layout = findLayout(text, options);
  const { delimiter, rows } = layout;
  const headings = rows.slice(0, countHeadings(rows, namedHeader(rows, options.column)));
  const last = headings.at(-1);
  // Files that were joined repeat their header.
  const body = rows.slice(headings.length).filter(({ cells }) => cells.join() !== last?.cells.join());
  const isHeader = last && (last.cells.length > 1 || last.cells.some(isUrlName) || delimiter === null);
  const names = isHeader ? last.cells : [];
  const column = options.column === undefined ? findColumn(body, names) : givenColumn(options.column, names);
  const widths = [...Map.groupBy(body, ({ cells }) => cells.length)].sort(([, a], [, b]) => b.length - a.length);
  const width = names.length > 1 ? names.length : (widths[0]?.[0] ?? 1);

  const list: UrlList = { entries: [], problems: numberedComments(text, layout, column), notes: [] };
  for (const { line, cells } of headings) {
    const heading = quoted(cells.filter(Boolean).join(", "));
    if (!cells.some(isUrlName)) list.notes.push(`Line ${line}, ${heading}, was taken as a heading.`);
  }
  for (const row of body) {
    const cell = row.cells[column];
    const { url, problem } = cell
      ? readUrl(cell)
      : { problem: `${quoted(row.cells.join(" ").trim())} has no URL in column ${column + 1}` };
    const message = (delimiter && shapeProblem(row, width, delimiter, names.length > 1)) || problem;
    if (message) list.problems.push({ line: row.line, message });
    else list.entries.push({ line: row.line, fields: { url } });
  }
  return list;
}
