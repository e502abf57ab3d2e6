import { type Line, most, type Span, share } from "./geometry.ts";
import { BULLET, NUMBER_MARK, toCells } from "./lines.ts";

export interface Table {
  /** Each cell has the pieces of the lines that it wraps over. */
  rows: Span[][][];
  lineCount: number;
}

type Extent = { left: number; right: number };

/** The widest gap between rows, as a multiple of the type's size. */
const ROW_GAP = 3.6;
const NARROW_GAP = 0.45;
const MOST_COLUMNS = 40;
export const DOT_LEADER = /(?: ?\.){5,} ?/;

const overlaps = (one: Extent, other: Extent): boolean => one.left < other.right && other.left < one.right;

/** The columns with a line's cells added, or undefined if that would run two columns or two cells together. */
function widened(columns: Extent[], cells: Span[]): Extent[] | undefined {
  const merged: Extent[] = [];
  for (const { left, right } of [...columns, ...cells].sort((one, other) => one.left - other.left)) {
    const last = merged.at(-1);
    if (last && left < last.right) last.right = Math.max(last.right, right);
    else merged.push({ left, right });
  }
  const holdsTwo = (parts: Extent[]): boolean =>
    merged.some((column) => parts.filter((part) => overlaps(part, column)).length > 1);
  return merged.length > MOST_COLUMNS || holdsTwo(columns) || holdsTwo(cells) ? undefined : merged;
}

/** Whether most cells share a left edge, a right edge or a centre. The wide spaces of justified text do not. */
function isAligned(cells: Span[]): boolean {
  const edges = [({ left }: Span) => left, ({ right }: Span) => right, ({ left, right }: Span) => (left + right) / 2];
  return edges.some(
    (edgeOf) =>
      share(cells.slice(1), (cell) =>
        cells.some((other) => other !== cell && Math.abs(edgeOf(other) - edgeOf(cell)) < 1.5),
      ) > 0.6,
  );
}

/** A centred heading may stand beside its column's short cells, and not above them. */
function withHeadingsJoined(columns: Extent[], [header, ...body]: Line[]): Extent[] {
  const isUsed = (column: Extent, lines: (Line | undefined)[]): boolean =>
    lines.some((line) => line?.cells.some((cell) => overlaps(cell, column)));
  const joined: Extent[] = [];
  for (const column of columns) {
    const last = joined.at(-1);
    const isPair = (one: Extent, other: Extent): boolean => !isUsed(one, body) && !isUsed(other, [header]);
    if (last && (isPair(last, column) || isPair(column, last))) last.right = column.right;
    else joined.push({ ...column });
  }
  return joined;
}

function toRows(lines: Line[], columns: Extent[]): Span[][][] {
  const gaps = lines.map((line, at) => line.baseline - (lines[at - 1]?.baseline ?? -Infinity));
  const widestGap = most(gaps.slice(1));
  const hasFirstCell = (line: Line): boolean => overlaps(line.cells[0] as Span, columns[0] as Extent);
  const rows: Span[][][] = [];
  let leader: Line | undefined;
  let isLed = true;
  for (const [at, line] of lines.entries()) {
    const gap = gaps[at] as number;
    const isTight = gap < 1.45 * line.size;
    const isWrap = isTight && line.cells.length <= columns.length / 2 && gap < 0.92 * widestGap;
    // A cell that is centred in its row begins above the row's first, but is drawn after it.
    if (!leader || leader.baseline <= line.baseline) leader = lines.slice(at + 1, at + 5).find(hasFirstCell);
    const comesEarly = !hasFirstCell(line) && at > 0 && leader !== undefined && leader.order < line.order;
    const startsRow = isLed && (comesEarly || (hasFirstCell(line) ? !isWrap : !isTight));
    if (startsRow) rows.push(columns.map(() => []));
    isLed = !comesEarly;
    for (const cell of line.cells) rows.at(-1)?.[columns.findIndex((column) => overlaps(cell, column))]?.push(cell);
  }
  return rows;
}

const startsItem = ({ cells: [first, ...others] }: Line): boolean =>
  BULLET.test(first?.text ?? "") || (others.length === 1 && `${first?.text} `.replace(NUMBER_MARK, "") === "");

/** The lines from `start` on whose cells keep to columns. */
function gridAt(lines: Line[], start: number, cellsOf: (line: Line) => Span[]): { taken: Line[]; columns: Extent[] } {
  const taken: Line[] = [];
  let columns: Extent[] = [];
  for (let at = start; at < lines.length; at++) {
    const line = { ...(lines[at] as Line), cells: cellsOf(lines[at] as Line) };
    const gap = (line.baseline - (taken.at(-1) ?? line).baseline) / line.size;
    const isLoneText = line.cells.length === 1 && (at === start || line.left < (columns[0]?.right ?? 0));
    const isOtherType = line.size > 1.25 * (taken[0] ?? line).size || DOT_LEADER.test(line.text);
    if (gap > (isLoneText ? 1.7 : ROW_GAP) || isOtherType || (at === start && (isLoneText || startsItem(line)))) break;
    const grown = widened(columns, line.cells);
    if (!grown) break;
    columns = grown;
    taken.push(line);
  }
  // A short line below the first column is more likely the start of the text that follows.
  while (taken.at(-1)?.cells.length === 1 && overlaps(taken.at(-1) as Line, columns[0] as Extent)) taken.pop();
  return { taken, columns: withHeadingsJoined(columns, taken) };
}

function tableOf({ taken, columns }: ReturnType<typeof gridAt>, isStrict: boolean): Table | undefined {
  const split = taken.filter(({ cells }) => cells.length > 1);
  const fewestRows = !isStrict && (columns.length > 2 || taken[0]?.isBold) ? 2 : 3;
  if (columns.length < 2 || split.length < fewestRows || taken.every(({ isMonospace }) => isMonospace))
    return undefined;
  const cells = taken.flatMap((line) => line.cells);
  const aligned = share(columns, (column) => isAligned(cells.filter((cell) => overlaps(cell, column))));
  const rows = toRows(taken, columns);
  return aligned >= (isStrict ? 1 : 0.7) && rows.length > 1 ? { rows, lineCount: taken.length } : undefined;
}

/** The table that starts at a line, if alignment plainly shows one. Narrow gaps need better evidence than wide ones. */
export function tableAt(lines: Line[], start: number): Table | undefined {
  if ((lines[start] as Line).spans.length < 2) return undefined;
  const wide = tableOf(
    gridAt(lines, start, ({ cells }) => cells),
    false,
  );
  const narrow = tableOf(
    gridAt(lines, start, ({ spans }) => toCells(spans, NARROW_GAP)),
    true,
  );
  return narrow && narrow.lineCount >= (wide?.lineCount ?? 0) ? narrow : wide;
}
