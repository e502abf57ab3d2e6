import type { Line } from "./geometry.ts";

export interface PageLines {
  height: number;
  lines: Line[];
}

interface Candidate {
  line: Line;
  page: number;
}

/** Parts of the page's height: where running text may lie, and where the body hardly ever does. */
const MARGIN = 0.16;
const OUTER_MARGIN = 0.075;
const PAGE_NUMBER =
  /^[-–—\s]*((page|seite|página|p\.)\s*)?(\d{1,4}|[ivx]{1,6})(\s*(of|\/|von|sur|de)\s*\d+)?[-–—\s]*$/i;

/** The one or two lines at an edge that a gap parts from the rest. `lines` starts at that edge. */
function setApart(lines: Line[], height: number, bodySize: number): Line[] {
  const isFurniture = ({ baseline, size }: Line): boolean => {
    const fromEdge = Math.min(baseline, height - baseline) / height;
    // On a page with hardly any text, a line in the body's own type may be all that it has to say.
    const isDistinct = size < 0.95 * bodySize || fromEdge < OUTER_MARGIN || lines.length > 5;
    return fromEdge < MARGIN && size <= (fromEdge < OUTER_MARGIN ? 1.25 : 1.1) * bodySize && isDistinct;
  };
  for (const count of [2, 1]) {
    const [last, next] = [lines[count - 1], lines[count]];
    const hasGap = last && next && Math.abs(next.baseline - last.baseline) > 1.6 * Math.min(last.size, bodySize);
    if (hasGap && lines.slice(0, count).every(isFurniture)) return lines.slice(0, count);
  }
  return [];
}

/** What a running line has in common with those of other pages: its words, or a number that counts with the pages. */
function likenesses({ line: { text, baseline }, page }: Candidate): string[] {
  const numbers = [/^\d+\b/, /\b\d+$/].flatMap((pattern) => pattern.exec(text)?.[0] ?? []);
  const wording = text.replace(/\d+/g, "#");
  const counted = (text.match(/\d+/g) ?? []).slice(0, 8).map((number) => `${wording} ${Number(number) - page}`);
  const keys = [text, ...counted, ...numbers.map((number) => `#${Number(number) - page}`)];
  return [...new Set(keys)].map((key) => `${Math.round(baseline / 4)} ${key}`);
}

/** The running headers, footers and page numbers. */
export function findFurniture(pages: PageLines[], bodySize: number): Set<Line> {
  const candidates = pages.flatMap(({ lines, height }, page) =>
    [lines, lines.toReversed()].flatMap((edge) => setApart(edge, height, bodySize)).map((line) => ({ line, page })),
  );
  const counts = new Map<string, number>();
  for (const key of candidates.flatMap(likenesses)) counts.set(key, (counts.get(key) ?? 0) + 1);
  const needed = pages.length > 4 ? 3 : 2;
  const isRunning = (candidate: Candidate): boolean =>
    PAGE_NUMBER.test(candidate.line.text) || likenesses(candidate).some((key) => (counts.get(key) ?? 0) >= needed);
  return new Set(candidates.filter(isRunning).map(({ line }) => line));
}
