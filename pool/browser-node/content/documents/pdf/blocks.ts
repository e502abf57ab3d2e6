import { commonest, isSameSize, type Line, quantile, type Span } from "./geometry.ts";
import { BULLET, NUMBER_MARK } from "./lines.ts";
import { DOT_LEADER, tableAt } from "./tables.ts";

export interface TextBlock {
  kind: "paragraph" | "item" | "code";
  lines: Line[];
  page: number;
  /** The right edge of the column that has its last line. */
  margin: number;
}
export type Block = TextBlock | { kind: "table"; rows: Span[][][]; page: number };

/** How the document's running text is set. */
export interface BodyStyle {
  size: number;
  /** From one baseline to the next, as a multiple of the size, for type of any size. */
  leadingAt(size: number): number;
  isBold: boolean;
  isMonospace: boolean;
}

const SENTENCE_END = /[.!?:。！？：]["'”’)\]⁰¹²³⁴-⁹]*$/;
const LOWER_CASE_START = /^\p{Ll}/u;
/** How many footnotes and captions may stand between the two parts of a paragraph. */
const MOST_ASIDES = 8;
const WIDEST_LEADING = 2.7;
/** In the type's size. Lines that are all shorter are a list or an address, and were not wrapped. */
const NARROWEST_COLUMN = 10;

const runsOn = (above: Line, line: Line): boolean => !SENTENCE_END.test(above.text) && LOWER_CASE_START.test(line.text);

/** Measured where a sentence plainly runs from one line to the next. */
export function measureLeading(columns: Line[][], bodySize: number): BodyStyle["leadingAt"] {
  const wraps = columns.flatMap((lines) =>
    lines.flatMap((line, at) => {
      const above = lines[at - 1];
      const isWrapped = above && above.text.length > 25 && above.cells.length === 1 && runsOn(above, line);
      const leading = isWrapped ? Math.round(((line.baseline - above.baseline) / line.size) * 20) / 20 : Infinity;
      return leading < WIDEST_LEADING ? { size: line.size, leading } : [];
    }),
  );
  const bySize = Map.groupBy(wraps, ({ size }) => size);
  const usual = new Map([...bySize].map(([size, some]) => [size, commonest(some, ({ leading }) => leading)]));
  return (size) => usual.get(size) ?? Math.max(usual.get(bodySize) ?? 1.4, size > bodySize ? 1.3 : 0);
}

/** Whether the next line's first word would have had ample room on this one. */
function endsEarly(above: Line, line: Line, margin: number): boolean {
  const word = /^[^\s\u3000-\u9fff]*./.exec(line.text)?.[0] ?? "";
  const wordWidth = ((line.right - line.left) * word.length) / line.text.length;
  const slack = SENTENCE_END.test(above.text) ? 0.08 : 0.25;
  return margin - above.right > wordWidth + Math.max(above.size, slack * (margin - above.left));
}

function startsItem(line: Line, block: TextBlock | undefined): boolean {
  if (/^[^-–*·∗]/.test(line.text) && BULLET.test(line.text)) return true;
  if (!BULLET.test(line.text) && !NUMBER_MARK.test(line.text)) return false;
  const above = block?.lines.at(-1);
  // A dash or a number may also come first on a line in the middle of a sentence.
  if (!block || !above || block.kind !== "paragraph") return true;
  return (
    SENTENCE_END.test(above.text) ||
    endsEarly(above, line, block.margin) ||
    line.baseline - above.baseline > 1.6 * line.size
  );
}

/** Whether a line's indentation shows that it is no part of the block above. */
function shiftsAway({ kind, lines, margin }: TextBlock, line: Line): boolean {
  const above = lines.at(-1) as Line;
  const indent = (line.left - above.left) / line.size;
  const followsStop = SENTENCE_END.test(above.text);
  if (lines.length > 1) return indent < -0.6 || (indent > 0.7 && followsStop);
  // The second line of an item, or of an entry in a bibliography, hangs.
  return followsStop && (kind === "item" ? indent < 0.3 : indent > 0.7 && above.right < margin - line.size);
}

function continues(block: TextBlock, line: Line, body: BodyStyle): boolean {
  const { kind, lines, margin } = block;
  const above = lines.at(-1) as Line;
  const spacing = (line.baseline - above.baseline) / line.size / body.leadingAt(line.size);
  if (kind === "code") return line.isMonospace && line.baseline - above.baseline < 3.2 * line.size;
  if (DOT_LEADER.test(above.text)) return false;
  const isEarly = endsEarly(above, line, margin);
  const hasSameSize = isSameSize(above.size, line.size);
  if (line.isMonospace && !body.isMonospace) return spacing < 1.16 && !isEarly && !SENTENCE_END.test(above.text);
  const isPlainWrap = runsOn(above, line) && (!isEarly || above.text.length > 25);
  if (isPlainWrap && (hasSameSize || above.isMonospace) && spacing < 1.4) return true;
  // A superscript may push its line down.
  const widest = line.spans.some(({ baseline }) => baseline < line.baseline - 1) ? 1.3 : 1.16;
  if (!hasSameSize || spacing > widest || above.isBold !== line.isBold) return false;
  if (line.size > 1.15 * body.size) return !/^\d+(\.\d+)*\.? /.test(line.text);
  return !isEarly && !shiftsAway(block, line) && margin - above.left > NARROWEST_COLUMN * above.size;
}

function blocksOfColumn(lines: Line[], page: number, body: BodyStyle): Block[] {
  const margin = quantile(
    lines.map(({ right }) => right),
    0.9,
  );
  const blocks: Block[] = [];
  let open: TextBlock | undefined;
  for (let at = 0; at < lines.length; at++) {
    const line = lines[at] as Line;
    const table = open?.kind === "code" && line.isMonospace ? undefined : tableAt(lines, at);
    if (table) {
      blocks.push({ kind: "table", rows: table.rows, page });
      at += table.lineCount - 1;
      open = undefined;
      continue;
    }
    const isCode = line.isMonospace && !body.isMonospace;
    const isItem = !isCode && startsItem(line, open);
    if (open && !isItem && continues(open, line, body)) open.lines.push(line);
    else {
      open = { kind: isCode ? "code" : isItem ? "item" : "paragraph", lines: [line], page, margin };
      blocks.push(open);
    }
  }
  return blocks;
}

/** The block that a column's first one completes. Footnotes and captions, in smaller type, may lie between them. */
function brokenOff(earlier: Block[], next: Block, body: BodyStyle): TextBlock | undefined {
  if (next.kind !== "paragraph") return undefined;
  const line = next.lines[0] as Line;
  const block = earlier
    .slice(-MOST_ASIDES - 1)
    .findLast((one) => one.kind === "table" || (one.lines[0] as Line).size > 0.94 * line.size);
  if (!block || block.kind === "table" || block.kind === "code" || line.size > 1.15 * body.size) return undefined;
  const above = block.lines.at(-1) as Line;
  if (!isSameSize(above.size, line.size) || above.isBold !== line.isBold || DOT_LEADER.test(above.text))
    return undefined;
  const isFull = block.lines.length > 1 && !endsEarly(above, line, block.margin);
  return runsOn(above, line) || (isFull && !SENTENCE_END.test(above.text)) ? block : undefined;
}

/** Paragraphs, items, code and tables. `pages` has each page's columns. */
export function toBlocks(pages: Line[][][], body: BodyStyle): Block[] {
  const blocks: Block[] = [];
  for (const [page, columns] of pages.entries()) {
    for (const lines of columns) {
      const [first, ...others] = blocksOfColumn(lines, page, body);
      if (!first) continue;
      const start = brokenOff(blocks, first, body);
      if (start && first.kind !== "table")
        Object.assign(start, { lines: [...start.lines, ...first.lines], margin: first.margin });
      else blocks.push(first);
      for (const block of others) blocks.push(block);
    }
  }
  return blocks;
}
