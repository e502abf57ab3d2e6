import { type Block, type Box, inherited, REGION, rangeSums, wordsOf } from "./outline.ts";
import { headingLevel, holds, linkShare, type Page, PRICE, ratio } from "./page.ts";

/** What the linear models make of a page. */
export interface TermScores {
  /** By box: whether elements that are named so hold content. */
  names: number[];
  /** By box: what its names add to those of the boxes above it. */
  paths: number[];
  /** By block. */
  texts: number[];
  /** By type of page. */
  types: number[];
  /** The share of the page's words that the text model knows, which is low in another language. */
  familiarity: number;
}

/** Adds the numbers that describe a block to its row. */
type Describe = (row: number[], block: Block, at: number) => void;

const NAME_KINDS = [/^p$/, /^li$/, /^t[dh]$/, /^pre$/, /^d[dt]$/];
const STRUCTURES = Object.values(REGION).filter((region) => region < REGION.link || region === REGION.unspoken);
const DECLARED_TYPES = [/article$|posting$/, /^og:article/, /product/, /itemlist|collection/, /forum|qapage/, /faq/];

const count = (text: string, pattern: RegExp): number => text.match(pattern)?.length ?? 0;
const spanOf = ({ first, end }: Box): number => end - first;

function ownText(page: Page, scores: TermScores): Describe {
  return (row, block, at) => {
    const { characters, words, name, box } = block;
    const text = block.text.slice(0, 1000);
    const counted = words.length * (text.length / block.text.length);
    row.push(words.length, ratio(characters.all, words.length), block.links, headingLevel(block) || 7);
    for (const part of Object.values(characters).slice(1)) row.push(part / characters.all);
    row.push(ratio(count(text, /[.!?。](\s|$)/g), counted), ratio(count(text, /[,，、]/g), counted));
    row.push(count(text, /\d/g) / text.length, ratio(count(text, /\p{Lu}/gu), counted));
    const ending = block.text.slice(-4);
    row.push(Number(/[.!?。]["”'’)]?$/.test(ending)), Number(/(\.\.\.|…)]?$/.test(ending)), Number(/:$/.test(ending)));
    row.push(Number(PRICE.test(text)), page.likeTitle[at] as number, scores.texts[at] as number);
    for (const kind of NAME_KINDS) row.push(Number(kind.test(name)));
    for (const region of STRUCTURES) row.push(Number((box.regions & region) !== 0));
  };
}

/** Whether the page's description or its JSON-LD repeats a block, and whether another block does. */
function echoes({ blocks, claims, words, wider }: Page): Describe {
  const sharesIn = (text: string): number[] => {
    const all = wordsOf(text);
    const known = new Set(all.map((word, at) => `${word} ${all[at + 1]} ${all[at + 2]}`));
    return blocks.map(({ words }) => {
      const starts = [0, 3, 6, 9].filter((at) => known.size > 0 && at + 2 < words.length);
      return ratio(starts.filter((at) => known.has(words.slice(at, at + 3).join(" "))).length, starts.length);
    });
  };
  const witnesses = [claims.description, claims.structuredText].map(sharesIn).map((shares) => ({
    shares,
    sum: rangeSums(shares.map((share, at) => share * words(at, at + 1))),
  }));
  const seen = new Map<string, number>();
  const earlier = blocks.map(({ text }) => (seen.set(text, (seen.get(text) ?? 0) + 1).get(text) as number) - 1);
  const repeated = rangeSums(earlier.map((times, at) => (times > 0 ? words(at, at + 1) : 0)));
  return (row, { text, box }, at) => {
    const { first, end } = wider(wider(box));
    for (const { shares, sum } of witnesses)
      row.push(shares[at] as number, ratio(sum(first, end), words(first, end)), sum(0, Infinity), sum(at, Infinity));
    row.push(earlier[at] as number, seen.get(text) as number, ratio(repeated(first, end), words(first, end)));
  };
}

function position({ blocks, words, prose, linkWords, titleAt }: Page, { texts }: TermScores): Describe {
  const textScore = rangeSums(texts.map((score, at) => score * words(at, at + 1)));
  let heading = -1;
  const headings = blocks.map((block, at) => {
    const before = heading;
    if (headingLevel(block)) heading = at;
    return before;
  });
  return (row, _block, at) => {
    row.push(at / blocks.length, ratio(words(0, at), words(0, Infinity)), ratio(prose(0, at), prose(0, Infinity)));
    row.push(prose(0, at), prose(at + 1, Infinity));
    row.push(titleAt < 0 ? 0.5 : at - titleAt, titleAt < 0 ? 0.5 : prose(titleAt, at));
    for (const near of [at - 1, at + 1]) {
      const block = blocks[near];
      row.push(block?.words.length ?? -1, block ? linkShare(block) : -1, texts[near] ?? -9);
      row.push((block && headingLevel(block)) || 7);
    }
    for (const [first, end] of [[at - 6, at] as const, [at + 1, at + 7] as const]) {
      const total = words(first, end);
      row.push(prose(first, end), ratio(linkWords(first, end), total), ratio(textScore(first, end), total));
    }
    const above = headings[at] as number;
    row.push(at - above, texts[above] ?? 0, above < 0 ? 0 : headingLevel(blocks[above] as Block));
  };
}

type Group = Record<"blocks" | "words" | "prose" | "links" | "score", number>;

/** The blocks that are built like this one: the paragraphs of a story, the titles of cards. */
function siblings({ blocks, template, words, prose, linkWords }: Page, { texts }: TermScores): Describe {
  const groups = new Map<number, Group>();
  const ranks = blocks.map(({ box }, at) => {
    const group = groups.get(template(box)) ?? { blocks: 0, words: 0, prose: 0, links: 0, score: 0 };
    groups.set(template(box), group);
    group.words += words(at, at + 1);
    group.prose += prose(at, at + 1);
    group.links += linkWords(at, at + 1);
    group.score += texts[at] as number;
    return group.blocks++;
  });
  const most = groups.values().reduce((top, group) => Math.max(top, group.prose), 0);
  return (row, { box }, at) => {
    const group = groups.get(template(box)) as Group;
    row.push(group.blocks, ranks[at] as number, group.words / group.blocks, ratio(group.links, group.words));
    row.push(ratio(group.words, words(0, Infinity)), ratio(group.prose, most), group.score / group.blocks);
  };
}

function namesAbove({ boxes, prose }: Page, { names, paths }: TermScores): Describe {
  const total = prose(0, Infinity);
  const above = inherited<number[]>(
    boxes,
    (box, [least = 9, most = -9, sum = 0, inner = 9, recent = 0, worst = 9, best = -9] = []) => {
      const [score, step] = [names[box.index] as number, paths[box.index] as number];
      // A wrapper around most of the page says little about any part of it.
      const isPart = prose(box.first, box.end) < 0.6 * total;
      return [
        Math.min(least, score),
        Math.max(most, score),
        sum + step,
        isPart ? Math.min(inner, score) : inner,
        0.7 * recent + step,
        isPart ? Math.min(worst, step) : worst,
        Math.max(best, step),
      ];
    },
  );
  return (row, { box }) => row.push(names[box.index] as number, ...above(box));
}

/** The boxes around a block: the next two, those that first reach a size, and its section of the page. */
function surroundings({ boxes, words, prose, wider }: Page): (box: Box) => Box[] {
  const reaching = [60, 300].map((size) =>
    inherited<Box>(boxes, (box, above) =>
      above && (words(box.first, box.end) < size || spanOf(box) < 2) ? above : box,
    ),
  );
  const isMost = ({ first, end }: Box): boolean => prose(first, end) >= 0.5 * prose(0, Infinity);
  const section = inherited<Box>(boxes, (box, above) => (above && box.parent && !isMost(box.parent) ? above : box));
  const finders = [wider, (box: Box): Box => wider(wider(box)), ...reaching, section];
  return (box) => finders.map((find) => find(box));
}

function boxesAround(page: Page, { names, texts }: TermScores): Describe {
  const { boxes, blocks, words, linkWords, prose, titleAt, template, wider } = page;
  const around = surroundings(page);
  const textScore = rangeSums(texts.map((score, at) => score * words(at, at + 1)));
  const prices = rangeSums(blocks.map(({ text }) => Number(text.length < 200 && PRICE.test(text))));
  const alike = new Map<number, number>();
  for (const box of boxes) alike.set(template(box), (alike.get(template(box)) ?? 0) + 1);
  const nameScore = inherited<number>(boxes, (box, above = 0) => {
    const isWrapped = box.parent && spanOf(box.parent) === spanOf(box);
    return (names[box.index] as number) + (isWrapped ? above : 0);
  });
  const withTitle = inherited<Box>(boxes, (box, above) => (above && !holds(box, titleAt) ? above : box));
  const repeats = inherited<number>(boxes, (box, above = 0) =>
    spanOf(box) > 2 ? Math.max(above, alike.get(template(box)) ?? 0) : above,
  );
  // As in Readability: the box whose children and grandchildren hold most of the running text.
  const merits = new Float64Array(boxes.length);
  for (const [at, { box }] of blocks.entries())
    for (const [holder, share] of [[wider(box), 1] as const, [wider(wider(box)), 0.5] as const])
      merits[holder.index] = (merits[holder.index] as number) + share * prose(at, at + 1);
  const topMerit = merits.reduce((top, merit) => Math.max(top, merit), 0);
  const top = boxes[merits.indexOf(topMerit)] as Box;
  const bestMerit = inherited<number>(boxes, (box, above = 0) => Math.max(0.8 * above, merits[box.index] as number));
  return (row, block, at) => {
    for (const box of around(block.box)) {
      const { first, end } = box;
      const total = words(first, end);
      row.push(
        total,
        total / spanOf(box),
        ratio(linkWords(first, end), total),
        ratio(prose(first, end), prose(0, Infinity)),
      );
      row.push(nameScore(box), ratio(textScore(first, end), total), texts[first] as number, (at - first) / spanOf(box));
      row.push(box.images / spanOf(box), box.fields, alike.get(template(box)) ?? 0, prices(first, end) / spanOf(box));
    }
    const shared = withTitle(block.box);
    row.push(
      ratio(words(shared.first, shared.end), words(0, Infinity)),
      ratio(prose(shared.first, shared.end), prose(0, Infinity)),
    );
    row.push(
      repeats(block.box),
      ratio(bestMerit(block.box), topMerit),
      ratio(merits[wider(block.box).index] as number, topMerit),
    );
    row.push(at < top.first ? at - top.first : Math.max(0, at + 1 - top.end), ratio(topMerit, prose(0, Infinity)));
  };
}

function wholePage({ blocks, words, linkWords, prose, claims }: Page, { types, familiarity }: TermScores): Describe {
  const total = words(0, Infinity);
  const shareIn = (region: number): number =>
    ratio(
      blocks.reduce((sum, block) => sum + (block.box.regions & region ? block.words.length : 0), 0),
      total,
    );
  const declared = DECLARED_TYPES.map((type) => Number(claims.types.values().some((name) => type.test(name))));
  const values = [total, prose(0, Infinity), ratio(prose(0, Infinity), total), ratio(linkWords(0, Infinity), total)];
  values.push(shareIn(REGION.main), shareIn(REGION.article), familiarity, ...declared, ...types);
  return (row) => row.push(...values);
}

/** Gives a function from a block's place to the numbers that describe it. Any change here needs a new fit. */
export function blockFeatures(page: Page, scores: TermScores): (at: number) => number[] {
  const parts = [ownText, echoes, position, siblings, namesAbove, boxesAround, wholePage].map((part) =>
    part(page, scores),
  );
  return (at) => {
    const row: number[] = [];
    for (const describe of parts) describe(row, page.blocks[at] as Block, at);
    return row;
  };
}
