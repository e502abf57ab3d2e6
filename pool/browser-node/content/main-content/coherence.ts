import type { BoxTest } from "./landmarks.ts";
import type { Judgement } from "./model.ts";
import { type Block, type Box, inherited, REGION, rangeSums } from "./outline.ts";
import { headingLevel, holds, linkShare, type Page, PRICE } from "./page.ts";

// The model counts words, so it gives up short things lightly. These rules keep a text in one piece.

/** The least chance with which something stays for the sake of what stands around it. */
const LEAST_CHANCE = { between: 0.1, atEdge: 0.3, table: 0.05, heading: 0.05, series: 0.1 };
/** A series stays whole if this much of it stays. */
const SERIES_SHARE = 0.6;
const FLOW_NAME = /^(p|h[1-6]|[oud]l|pre|table|blockquote|figure|math|details)$/;
/** How many blocks after its name a product's price may stand. */
const PRICE_DISTANCE = 8;

/** A line in a story that only points to another. */
const POINTER = /^(related|recommended|also (read|see)|read (more|also|next)|more)\b[^:.]{0,12}:/i;

interface Choice extends Judgement {
  page: Page;
  kept: boolean[];
  isFurniture: BoxTest;
}

/** Keeps the code, tables, lists and short lines that stand among the paragraphs of a text. */
function keepFlow({ page, chances, kept, isFurniture }: Choice): void {
  const { blocks, boxes, words } = page;
  const keptWords = rangeSums(kept.map((isKept, at) => (isKept ? words(at, at + 1) : 0)));
  const hasProse = (box: Box): boolean => box.tag.name === "p" && keptWords(box.first, box.end) >= 10;
  const holders = new Set(boxes.filter(hasProse).map(({ parent }) => parent));
  const isText = (box: Box | undefined): boolean =>
    box !== undefined && holders.has(box) && 2 * keptWords(box.first, box.end) >= words(box.first, box.end);
  const isInText = inherited<boolean>(boxes, (box, above) => above || isText(box));
  const isInFlow = inherited<boolean>(
    boxes,
    (box, above) => above || (isText(box.parent) && FLOW_NAME.test(box.tag.name)),
  );
  const leastChance = (block: Block, at: number): number => {
    const { box, characters } = block;
    if (!isInText(box)) return Infinity;
    if (characters.code === characters.all) return 0;
    if (box.regions & REGION.table && (isInFlow(box) || linkShare(block) < 1)) return LEAST_CHANCE.table;
    if (!isInFlow(box) || box.regions & REGION.figure) return Infinity;
    return keptWords(0, at) > 0 && keptWords(at, Infinity) > 0 ? LEAST_CHANCE.between : LEAST_CHANCE.atEdge;
  };
  for (const [at, block] of blocks.entries())
    kept[at] ||= !isFurniture(block.box) && (chances[at] as number) >= leastChance(block, at);
}

/** A table of data stays if it comes right after content, or after a heading that does. */
function keepTables({ page: { blocks, boxes, words, linkWords }, chances, kept, isFurniture }: Choice): void {
  for (const box of boxes) {
    const { tag, first, end } = box;
    if (tag.name !== "table" || first === 0 || isFurniture(box) || 2 * linkWords(first, end) > words(first, end))
      continue;
    const before = headingLevel(blocks[first - 1] as Block) ? first - 2 : first - 1;
    // Its cells have one chance, unless it is a layout.
    const isData = end - first > 3 && chances[first] === chances[end - 1];
    if (kept[before] && isData && (chances[first] as number) >= LEAST_CHANCE.table) kept.fill(true, first, end);
  }
}

/** Posts, cards and rows that are built alike stay together: a list with gaps misleads. */
function keepSeries({ page: { blocks, template }, chances, kept, isArticle }: Choice): void {
  if (isArticle) return;
  for (const series of Map.groupBy(blocks.keys(), (at) => template((blocks[at] as Block).box)).values()) {
    const staying = series.filter((at) => kept[at]).length;
    if (staying < 3 || staying < SERIES_SHARE * series.length) continue;
    for (const at of series) kept[at] ||= (chances[at] as number) >= LEAST_CHANCE.series;
  }
}

function innermost({ boxes, wider }: Page, first: number, last: number): Box {
  const box = boxes.findLast((each) => holds(each, first) && holds(each, last)) ?? (boxes[0] as Box);
  return box.end - box.first > 1 ? box : wider(box);
}

/** A heading stays with what it heads. */
function keepHeadings({ page, chances, kept, isFurniture }: Choice): void {
  const content = innermost(page, kept.indexOf(true), kept.lastIndexOf(true));
  for (let at = content.end - 1; at >= content.first; at--) {
    const block = page.blocks[at] as Block;
    const { box } = block;
    if (kept[at] || !headingLevel(block) || at === page.titleAt) continue;
    const heads = kept[at + 1] === true && holds(page.wider(box), at + 1) && !isFurniture(box);
    kept[at] = heads && (!box.tag.attribs.class || (chances[at] as number) >= LEAST_CHANCE.heading);
  }
}

/** An article's title is in the result already, so it stays only as part of the body. Any other page needs its own. */
function keepTitle({ page, kept, isArticle, isFurniture }: Choice): void {
  const { blocks, titleAt, template, words } = page;
  const title = blocks[titleAt];
  if (!title || !headingLevel(title) || isFurniture(title.box)) return;
  const groups = Map.groupBy(
    kept.keys().filter((at) => kept[at]),
    (at) => template((blocks[at] as Block).box),
  );
  const sized = Array.from(groups.values(), (group) => ({
    group,
    size: group.reduce((sum, at) => sum + words(at, at + 1), 0),
  }));
  const { group } = sized.reduce((largest, each) => (each.size > largest.size ? each : largest));
  const body = innermost(page, group[0] as number, group.at(-1) as number);
  kept[titleAt] ||= !isArticle || (titleAt >= body.first - 1 && titleAt < body.end);
}

function dropPointers({ page, kept, isArticle }: Choice): void {
  if (!isArticle) return;
  for (const [at, block] of page.blocks.entries())
    if (linkShare(block) > 0.5 && POINTER.test(block.text)) kept[at] = false;
}

/** A product is of little use without its name and its price. */
function keepPrice({ page: { blocks, titleAt }, kept, isFurniture }: Choice): void {
  if (titleAt < 0) return;
  const isPrice = (block: Block): boolean =>
    block.words.length <= 6 &&
    PRICE.test(block.text) &&
    linkShare(block) === 0 &&
    !headingLevel(block) &&
    !isFurniture(block.box);
  const offset = blocks.slice(titleAt + 1, titleAt + 1 + PRICE_DISTANCE).findIndex(isPrice);
  if (offset >= 0) kept[titleAt] = kept[titleAt + 1 + offset] = true;
}

export function makeCoherent(choice: Choice): void {
  for (const rule of [keepFlow, keepTables, keepSeries, keepHeadings, keepTitle, keepPrice, dropPointers]) rule(choice);
}
