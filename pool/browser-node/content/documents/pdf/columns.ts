import { type Line, least, quantile, type Span, share, usualSize } from "./geometry.ts";
import { toLines } from "./lines.ts";

/** The narrowest gap between two columns, as a part of the type's size. */
const GUTTER = 0.7;
const MOST_GUTTERS_TRIED = 12;
const DEEPEST_SPLIT = 8;
/** So many short lines side by side are an index. */
const LONG_BAND = 30;

/** The lines from `start` up to `end`, which have a column on each side of `edge`. */
interface Band {
  edge: number;
  start: number;
  end: number;
}

const isPhrase = ({ text }: Span): boolean => text.split(" ", 3).length > 2 || /[\u3040-\u9fff]{6}/.test(text);
const isProse = (span: Span): boolean => span.right - span.left > 7 * span.size && isPhrase(span);
const sideOf = (lines: Line[], edge: number, isLeft: boolean): Span[] =>
  lines.flatMap(({ spans }) => spans.filter(({ left }) => left < edge === isLeft));

/** The places where several lines start again after a gap, or start far from the margin. */
function likelyEdges(lines: Line[], size: number): number[] {
  const margin = least(lines.map(({ left }) => left));
  const starts = lines.flatMap(({ spans }) =>
    spans.filter(({ left }, at) => left > margin + 7 * size && left - (spans[at - 1]?.right ?? 0) > GUTTER * size),
  );
  return [...Map.groupBy(starts, ({ left }) => Math.round(left / 2)).values()]
    .sort((one, other) => other.length - one.length)
    .slice(0, MOST_GUTTERS_TRIED)
    .map((group) => least(group.map(({ left }) => left)) - 1);
}

function bandsAt(lines: Line[], edge: number, size: number): Band[] {
  const crosses = ({ spans }: Line): boolean =>
    spans.some(({ left, right }) => left < edge && right > edge + 1 - GUTTER * size);
  const bands: Band[] = [];
  let start = 0;
  for (let end = 0; end <= lines.length; end++) {
    if (end < lines.length && !crosses(lines[end] as Line)) continue;
    if (end - start > 1) bands.push({ edge, start, end });
    start = end + 1;
  }
  return bands;
}

/** How often the drawing goes from one side to the other: once for columns, and in every row for a table. */
function crossings(spans: Span[], edge: number): number {
  const sides = spans.toSorted((one, other) => one.order - other.order).map(({ left }) => left < edge);
  return sides.filter((side, at) => at > 0 && side !== sides[at - 1]).length;
}

/** Without the lines at its ends that merely happen to leave the gutter free, such as authors side by side. */
function trimmed(lines: Line[], { edge, start, end }: Band): Band {
  const band = lines.slice(start, end);
  const middleOf = (isLeft: boolean): number =>
    quantile(
      sideOf(band, edge, isLeft).map(({ order }) => order),
      0.5,
    );
  const [leftMiddle, rightMiddle] = [middleOf(true), middleOf(false)];
  const spans = band.flatMap((line) => line.spans);
  if (leftMiddle > rightMiddle || crossings(spans, edge) > band.length / 3) return { edge, start, end };
  const above = band.findLastIndex((line) => sideOf([line], edge, false).some(({ order }) => order < leftMiddle));
  const below = band.findIndex((line) => sideOf([line], edge, true).some(({ order }) => order > rightMiddle));
  const isNearEnd = (distance: number): boolean => distance < band.length / 3;
  return {
    edge,
    start: isNearEnd(above) ? start + above + 1 : start,
    end: below >= 0 && isNearEnd(band.length - below) ? start + below : end,
  };
}

/** Tells columns of text from those of a table, which are read across. */
function holdsColumns(band: Line[], edge: number): boolean {
  const [leftSpans, rightSpans] = [sideOf(band, edge, true), sideOf(band, edge, false)];
  const [left, right] = [toLines(leftSpans), toLines(rightSpans)];
  if (left.length < 2 || right.length === 0) return false;
  const [leftCells, rightCells] = [left.flatMap(({ cells }) => cells), right.flatMap(({ cells }) => cells)];
  const shorter = Math.min(left.length, right.length);
  const turns = crossings([...leftSpans, ...rightSpans], edge);
  if (turns <= 2 + shorter / 8) {
    if (right.length === 1) return leftCells.filter(isPhrase).length > 3;
    // A few tables are drawn column by column too.
    const isPaired = share(band, (line) => line.left < edge && line.right > edge) > 0.8;
    return !isPaired || band.length > LONG_BAND || share(leftCells, isPhrase) > 0.4;
  }
  const hasHeader = band[0]?.isBold && band[0].cells.length > 1;
  // The cells of a table may wrap, and are then drawn a few lines at a time.
  const isRowByRow = turns > 1.6 * shorter;
  return !hasHeader && isRowByRow && shorter > 2 && [leftCells, rightCells].every((side) => share(side, isProse) > 0.6);
}

/** Splits a page into runs of lines that are each read from top to bottom, in the order of reading. */
export function toColumns(lines: Line[], depth = 0): Line[][] {
  if (lines.length === 0) return [];
  const size = usualSize(lines);
  const bands = depth < DEEPEST_SPLIT ? likelyEdges(lines, size).flatMap((edge) => bandsAt(lines, edge, size)) : [];
  const found = bands
    .map((band) => trimmed(lines, band))
    .sort((one, other) => other.end - other.start - (one.end - one.start) || one.edge - other.edge)
    .find(({ edge, start, end }) => holdsColumns(lines.slice(start, end), edge));
  if (!found) return [lines];
  const { edge, start, end } = found;
  const sides = [true, false].map((isLeft) => toLines(sideOf(lines.slice(start, end), edge, isLeft)));
  return [lines.slice(0, start), ...sides, lines.slice(end)].flatMap((part) => toColumns(part, depth + 1));
}
