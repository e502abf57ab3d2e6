import { type BoxTest, byLandmarks, furnitureOf, noticesOf } from "./landmarks.ts";
import type { Judgement } from "./model.ts";
import { type Block, type Box, inherited, REGION, rangeSums } from "./outline.ts";
import { headingLevel, holds, linkShare, type Page, PRICE, ratio } from "./page.ts";

// From each block's chance to the blocks that stay. The model counts words; these rules keep a text in one piece.

/** A page with fewer words than these gives the model too little to go by. */
const SMALL_PAGE = { content: 150, all: 600 };
/** The least chance with which something stays for the sake of what stands around it. */
const LEAST_CHANCE = { between: 0.1, atEdge: 0.3, table: 0.05, heading: 0.05, series: 0.1 };
/** A series stays whole if this much of it stays. */
const SERIES_SHARE = 0.6;
const FLOW_NAME = /^(p|h[1-6]|[oud]l|pre|table|blockquote|figure|math|details)$/;
/** A list or table with a longer cell is a layout. */
const CELL_WORDS = 60;
/** How many blocks after its name a product's price may stand. */
const PRICE_DISTANCE = 8;

/** A line in a story that only points to another. */
const POINTER = /^(related|recommended|also (read|see)|read (more|also|next)|more)\b[^:.]{0,12}:/i;
/** An article is so much surer than what surrounds it that a higher bar loses little. */
const ARTICLE_STRICTNESS = 1.3;

interface Choice extends Judgement {
  page: Page;
  kept: boolean[];
  isFurniture: BoxTest;
}

/** Gives all cells of a table, and all items of a simple list, one chance. */
function pooled({ blocks, boxes, words }: Page, chances: number[]): number[] {
  const size = (first: number, end: number): number => words(first, end) + end - first;
  const expected = rangeSums(chances.map((chance, at) => chance * size(at, at + 1)));
  const isLong = (block: Block): boolean => block.words.length > CELL_WORDS && block.name !== "pre";
  const signsOfLayout = rangeSums(blocks.map((block) => Number(headingLevel(block) > 0 || isLong(block))));
  const holdsTable = new Set<Box | undefined>();
  for (const box of boxes.toReversed()) if (box.tag.name === "table" || holdsTable.has(box)) holdsTable.add(box.parent);
  const unitOf = inherited<Box | undefined>(boxes, (box, above) => {
    const { tag, first, end } = box;
    const isList =
      /^[oud]l$/.test(tag.name) && end - first <= 2 * tag.children.filter((child) => "name" in child).length;
    const isUnit = (isList || tag.name === "table") && !holdsTable.has(box) && signsOfLayout(first, end) === 0;
    return above ?? (isUnit ? box : undefined);
  });
  return blocks.map(({ box }, at) => {
    const { first = at, end = at + 1 } = unitOf(box) ?? {};
    return end - first === 1 ? (chances[at] as number) : expected(first, end) / size(first, end);
  });
}

/** The chance from which on keeping a block gives the best F1 that can be expected. Some words always stay. */
function bestThreshold({ words }: Page, chances: number[], strictness: number): number {
  const wanted = chances.reduce((sum, chance, at) => sum + chance * words(at, at + 1), 0);
  let [best, kept, right] = [0, 0, 0];
  for (const at of [...chances.keys()].sort((a, b) => (chances[b] as number) - (chances[a] as number))) {
    kept += words(at, at + 1);
    right += words(at, at + 1) * (chances[at] as number);
    best = Math.max(best, ratio(right, kept + wanted));
  }
  const highest = chances.reduce((top, chance, at) => (words(at, at + 1) > 0 ? Math.max(top, chance) : top), 0);
  return Math.min(best * strictness, highest);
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

/** For each block, whether it stays. `judge` gives the model's chances. */
export function chooseBlocks(page: Page, judge: () => Judgement): boolean[] {
  const { blocks, words } = page;
  const [isFurniture, isNotice] = [furnitureOf(page), noticesOf(page)];
  if (words(0, Infinity) < SMALL_PAGE.all) {
    const marked = byLandmarks(page, (box) => isFurniture(box) || isNotice(box));
    const size = marked.reduce((sum, isMarked, at) => sum + (isMarked ? words(at, at + 1) : 0), 0);
    if (size > 0 && size < SMALL_PAGE.content) return marked;
  }
  const { chances: raw, isArticle } = judge();
  // A notice stays only on a page that has nothing else.
  const chances = pooled(page, raw).map((chance, at) => (isNotice((blocks[at] as Block).box) ? chance / 1000 : chance));
  const threshold = bestThreshold(page, chances, isArticle ? ARTICLE_STRICTNESS : 1);
  const choice = { page, chances, isArticle, isFurniture, kept: chances.map((chance) => chance >= threshold) };
  for (const rule of [keepFlow, keepSeries, keepHeadings, keepTitle, keepPrice, dropPointers]) rule(choice);
  return choice.kept;
}
