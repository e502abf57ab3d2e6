import { type BoxTest, byLandmarks, furnitureOf, noticesOf } from "./landmarks.ts";
import { type Block, type Box, inherited, REGION, rangeSums } from "./outline.ts";
import { headingLevel, holds, linkShare, type Page, PRICE } from "./page.ts";

// From each block's chance to the blocks that stay. The model counts words; these rules keep a text in one piece.

/** A page with fewer words than these gives the model too little to go by. */
const SMALL_PAGE = { content: 150, all: 600 };
/** The least chance with which something stays that stands among the paragraphs of a text. */
const LEAST_CHANCE = { between: 0.1, atEdge: 0.3, table: 0.05, heading: 0.05 };
const FLOW_NAME = /^(p|h[1-6]|[oud]l|pre|table|blockquote|figure|math|details)$/;
/** A list or table with a longer cell is a layout. */
const CELL_WORDS = 60;
/** How many blocks after its name a product's price may stand. */
const PRICE_DISTANCE = 8;

interface Choice {
  page: Page;
  chances: number[];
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
function bestThreshold({ words }: Page, chances: number[]): number {
  const wanted = chances.reduce((sum, chance, at) => sum + chance * words(at, at + 1), 0);
  let [threshold, best, kept, right] = [0, 0, 0, 0];
  for (const at of [...chances.keys()].sort((a, b) => (chances[b] as number) - (chances[a] as number))) {
    kept += words(at, at + 1);
    right += words(at, at + 1) * (chances[at] as number);
    if (right / (kept + wanted) > best) [threshold, best] = [chances[at] as number, right / (kept + wanted)];
  }
  return Math.min(threshold, best);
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

/** A heading stays with what it heads. The title stays if it stands inside the content or right above it. */
function keepHeadings({ page, chances, kept, isFurniture }: Choice): void {
  const { blocks, boxes, titleAt, wider } = page;
  const [first, last] = [kept.indexOf(true), kept.lastIndexOf(true)];
  const innermost = boxes.findLast((box) => holds(box, first) && holds(box, last)) as Box;
  const content = innermost.end - innermost.first > 1 ? innermost : wider(innermost);
  for (let at = blocks.length - 1; at >= 0; at--) {
    const block = blocks[at] as Block;
    const { box } = block;
    if (kept[at] || !headingLevel(block)) continue;
    const heads = kept[at + 1] === true && holds(wider(box), at + 1) && !isFurniture(box);
    const isPlain = !box.tag.attribs.class || (chances[at] as number) >= LEAST_CHANCE.heading;
    kept[at] = at === titleAt ? holds(content, at) || kept[at + 1] === true : heads && isPlain && holds(content, at);
  }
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
export function chooseBlocks(page: Page, judge: () => number[]): boolean[] {
  const { blocks, words } = page;
  const [isFurniture, isNotice] = [furnitureOf(page), noticesOf(page)];
  if (words(0, Infinity) < SMALL_PAGE.all) {
    const marked = byLandmarks(page, (box) => isFurniture(box) || isNotice(box));
    const size = marked.reduce((sum, isMarked, at) => sum + (isMarked ? words(at, at + 1) : 0), 0);
    if (size > 0 && size < SMALL_PAGE.content) return marked;
  }
  // A notice stays only on a page that has nothing else.
  const chances = pooled(page, judge()).map((chance, at) =>
    isNotice((blocks[at] as Block).box) ? chance / 1000 : chance,
  );
  const threshold = bestThreshold(page, chances);
  const choice = { page, chances, isFurniture, kept: chances.map((chance) => chance >= threshold) };
  for (const rule of [keepFlow, keepHeadings, keepPrice]) rule(choice);
  return choice.kept;
}
