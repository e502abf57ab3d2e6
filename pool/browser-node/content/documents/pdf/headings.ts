import type { Block, BodyStyle } from "./blocks.ts";
import { commonest, type Line } from "./geometry.ts";
import { DOT_LEADER } from "./tables.ts";

const LARGER = 1.14;
const LONGEST_HEADING = 200;
const LONGEST_BOLD_HEADING = 90;
/** From this many pages, a style that only the first page has is for authors and dates, and takes up no level. */
const PAGES_WITH_COVER = 5;

/** Higher for a more prominent heading, and 0 for a block whose type shows none. */
function prominenceOf(block: Block, body: BodyStyle): number {
  if (block.kind === "table" || block.lines.length > 3) return 0;
  const { size, isBold, cells } = block.lines[0] as Line;
  const text = block.lines.map((line) => line.text).join(" ");
  if (text.length > LONGEST_HEADING || !/\p{L}.*[\p{L}\d]/u.test(text) || DOT_LEADER.test(text)) return 0;
  if (size >= LARGER * body.size) return Math.round(size) + (isBold ? 0.5 : 0);
  const isBoldLine = !body.isBold && block.kind !== "code" && block.lines.every((line) => line.isBold);
  const isLabel = text.length <= LONGEST_BOLD_HEADING && !/[.,;:]$|^[\p{Ll}•]/u.test(text);
  // A line of the contents, or a table's header.
  const isEntry = cells.length > 2 || (cells[1]?.left ?? 0) - (cells[0]?.right ?? 0) > 3 * size;
  return isBoldLine && isLabel && !isEntry && size >= 0.94 * body.size ? Math.round(size) : 0;
}

/** The level of each block that is a heading: one below that of the style which it mostly comes under. */
export function headingLevels(blocks: Block[], body: BodyStyle): Map<Block, number> {
  const open: number[] = [];
  const headings = blocks.flatMap((block) => {
    const prominence = prominenceOf(block, body);
    if (prominence === 0) return [];
    while ((open.at(-1) ?? Infinity) <= prominence) open.pop();
    const parent = open.at(-1);
    open.push(prominence);
    return { block, prominence, parent };
  });
  const styles = [...Map.groupBy(headings, ({ prominence }) => prominence)].sort(([one], [other]) => other - one);
  const hasCover = (blocks.at(-1)?.page ?? 0) + 1 >= PAGES_WITH_COVER;
  const ofStyle = new Map<number | undefined, number>();
  const levels = new Map<Block, number>();
  for (const [prominence, members] of styles) {
    const above = ofStyle.get(commonest(members, ({ parent }) => parent)) ?? Math.min(ofStyle.size, 1);
    const isCredit = hasCover && above > 0 && members.length < 4 && members.every(({ block }) => block.page === 0);
    ofStyle.set(prominence, isCredit ? above : above + 1);
    if (!isCredit) for (const { block } of members) levels.set(block, Math.min(above + 1, 6));
  }
  return levels;
}
