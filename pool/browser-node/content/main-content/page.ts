import type { Parsed } from "../tree/nodes.ts";
import { type Claims, claimsOf } from "./claims.ts";
import {
  type Block,
  type Box,
  inherited,
  type Outline,
  outlineOf,
  type RangeSum,
  REGION,
  rangeSums,
} from "./outline.ts";
import { revealContent } from "./reveal.ts";
import { boxTerms } from "./terms.ts";

/** A page with all that is known of it before any model has looked. */
export interface Page extends Outline {
  url: string;
  claims: Claims;
  /** By box. */
  names: string[][];
  words: RangeSum;
  linkWords: RangeSum;
  /** The words of running text. */
  prose: RangeSum;
  /** By block: how like one of the page's titles it is. */
  likeTitle: number[];
  /** The block that is most likely the title, or -1. */
  titleAt: number;
  /** The nearest box above that holds more blocks, or the body. */
  wider(box: Box): Box;
  /** The same for all boxes that are built and placed alike. */
  template(box: Box): number;
}

export const PRICE = /[$€£¥₹]\s?\d|\d\s?(€|usd|eur|kr)/i;
export const ratio = (part: number, whole: number): number => (whole > 0 ? part / whole : 0);
export const linkShare = ({ characters }: Block): number => characters.link / characters.all;
export const headingLevel = ({ name }: Block): number => (/^h[1-6]$/.test(name) ? Number(name[1]) : 0);
export const holds = ({ first, end }: Box, at: number): boolean => first <= at && at < end;

function likenessToTitles(blocks: Block[], titles: string[][]): number[] {
  const sets = titles.map((words) => new Set(words));
  return blocks.map(({ words }) => {
    if (words.length > 40) return 0;
    const likeness = (title: Set<string>): number =>
      ratio(2 * words.filter((word) => title.has(word)).length, words.length + Math.max(title.size, words.length));
    return Math.max(0, ...sets.map(likeness));
  });
}

function findTitle(blocks: Block[], likeTitle: number[]): number {
  let [found, best] = [-1, 0.45];
  for (const [at, block] of blocks.entries()) {
    const isAside = block.box.regions & (REGION.nav | REGION.footer | REGION.aside | REGION.link);
    const merit = (likeTitle[at] as number) + ([0, 0.6, 0.15][headingLevel(block)] ?? 0) - (isAside ? 0.3 : 0);
    if (merit > best) [found, best] = [at, merit];
  }
  return found;
}

export function readPage(parsed: Parsed): Page {
  const claims = claimsOf(parsed);
  revealContent(claims.body);
  const { boxes, blocks } = outlineOf(claims.body);
  const likeTitle = likenessToTitles(blocks, claims.titles);
  const templates = new Map<string, number>();
  const proseOf = (block: Block): number =>
    block.words.length >= 10 ? block.words.length * (1 - linkShare(block)) : 0;
  return {
    ...{ url: parsed.baseUrl, claims, boxes, blocks, likeTitle },
    names: boxTerms(boxes),
    words: rangeSums(blocks.map(({ words }) => words.length)),
    linkWords: rangeSums(blocks.map((block) => block.words.length * linkShare(block))),
    prose: rangeSums(blocks.map(proseOf)),
    titleAt: findTitle(blocks, likeTitle),
    wider: inherited<Box>(boxes, (box, above) => {
      const { parent = box } = box;
      return above && parent.end - parent.first === box.end - box.first ? above : parent;
    }),
    template: inherited<number>(boxes, ({ tag: { name, attribs } }, above) => {
      const key = `${above} ${name} ${/^[a-z_-]*/i.exec(attribs.class ?? "")}`;
      if (!templates.has(key)) templates.set(key, templates.size);
      return templates.get(key) as number;
    }),
  };
}
