import { makeCoherent } from "./coherence.ts";
import { byLandmarks, furnitureOf, noticesOf } from "./landmarks.ts";
import type { Judgement } from "./model.ts";
import { type Block, type Box, inherited, rangeSums } from "./outline.ts";
import { headingLevel, type Page, ratio } from "./page.ts";

/** A page with fewer words than these gives the model too little to go by. */
const SMALL_PAGE = { content: 150, all: 600 };
/** A list or table with a longer cell is a layout. */
const CELL_WORDS = 60;
/** An article is so much surer than what surrounds it that a higher bar loses little. */
const ARTICLE_STRICTNESS = 1.3;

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

/** For each block, whether it stays. `judge` gives the model's chances. */
export function chooseBlocks(page: Page, judge: () => Judgement): boolean[] {
  const { blocks, words } = page;
  const [isFurniture, isNotice] = [furnitureOf(page), noticesOf(page)];
  const isOut = (box: Box): boolean => isFurniture(box) || isNotice(box);
  if (words(0, Infinity) < SMALL_PAGE.all) {
    const marked = byLandmarks(page, isOut);
    const size = marked.reduce((sum, isMarked, at) => sum + (isMarked ? words(at, at + 1) : 0), 0);
    if (size > 0 && size < SMALL_PAGE.content) return marked;
  }
  const { chances: raw, isArticle } = judge();
  // A notice stays only on a page that has nothing else.
  const chances = pooled(page, raw).map((chance, at) => (isNotice((blocks[at] as Block).box) ? chance / 1000 : chance));
  const threshold = bestThreshold(page, chances, isArticle ? ARTICLE_STRICTNESS : 1);
  const kept = chances.map((chance) => chance >= threshold);
  makeCoherent({ page, chances, kept, isArticle, isFurniture: isOut });
  return kept;
}
