import { childrenOf, type Item, isBlockName, isHidden, isTag, type Tag } from "../tree/nodes.ts";

/** An element that is shown. */
export interface Box {
  tag: Tag;
  parent: Box | undefined;
  /** Its place among the boxes, which are in document order. */
  index: number;
  /** The blocks that it holds, from `first` up to `end`. */
  first: number;
  end: number;
  /** A bit for each of REGIONS that it is, or lies in. */
  regions: number;
  images: number;
  fields: number;
}

/** A run of text that no line break of the layout divides: a paragraph, a heading, a cell. */
export interface Block {
  /** The innermost box that holds all of it. */
  box: Box;
  /** The name of the paragraph, heading or cell. */
  name: string;
  nodes: Item[];
  text: string;
  /** In lower case. */
  words: string[];
  links: number;
  /** How many of its characters, spaces aside, are in each kind of markup. */
  characters: Record<"all" | "link" | "anchor" | "strong" | "emphasis" | "code" | "control", number>;
}

export interface Outline {
  boxes: Box[];
  blocks: Block[];
}

const REGIONS = {
  main: "main [main]",
  article: "article [article]",
  nav: "nav menu [navigation] [menu] [menubar] [search]",
  aside: "aside [complementary]",
  header: "header [banner]",
  footer: "footer [contentinfo]",
  dialog: "dialog [dialog] [alertdialog]",
  form: "form",
  figure: "figure figcaption",
  list: "ul ol dl",
  table: "table",
  quote: "blockquote",
  details: "details [tabpanel]",
  link: "a",
  anchor: "",
  strong: "b strong",
  emphasis: "i em small cite time",
  code: "pre code math",
  control: "button label [button] [tab]",
  unspoken: "",
};
export const REGION = Object.fromEntries(Object.keys(REGIONS).map((name, bit) => [name, 1 << bit])) as Record<
  keyof typeof REGIONS,
  number
>;
const REGION_BY_NAME = new Map(
  Object.values(REGIONS).flatMap((names, bit) => names.split(" ").map((name) => [name, 1 << bit] as const)),
);
const INLINE_KINDS = ["link", "anchor", "strong", "emphasis", "code", "control"] as const;
const FORMULA = /(^|\s)(katex|mathjax|mjx|mwe-math|math(\s|$))/i;
const FIELD = /^(input|select|textarea)$/;
const UNREAD = /^(svg|select|textarea|object|embed|map)$/;
/** Two characters of a script without spaces count as a word. */
const WORD =
  /[\u0e00-\u0e7f\u3040-\u30ff\u3400-\u9fff]{1,2}|(?:(?![\u0e00-\u0e7f\u3040-\u30ff\u3400-\u9fff])[\p{L}\p{M}\p{N}_])+/gu;
const ASCII_WORD = /\w+/g;

export const wordsOf = (text: string): string[] =>
  text.toLowerCase().match(/[\xc0-\u1fff\u2c00-\ud7ff]/.test(text) ? WORD : ASCII_WORD) ?? [];

function regionsOf({ name, attribs }: Tag): number {
  const { role, href } = attribs;
  if (name === "a" && href === undefined) return 0;
  return (
    (REGION_BY_NAME.get(name) ?? 0) |
    (role ? (REGION_BY_NAME.get(`[${role}]`) ?? 0) : 0) |
    (FORMULA.test(attribs.class ?? name) ? REGION.code : 0) |
    (href?.startsWith("#") ? REGION.anchor : 0) |
    (attribs["aria-hidden"] === "true" ? REGION.unspoken : 0)
  );
}

/** Divides what a page shows into blocks of text. */
export function outlineOf(body: Tag): Outline {
  const boxes: Box[] = [];
  const blocks: Block[] = [];
  let open: Block | undefined;
  let hasBreak = false;

  function close(): void {
    if (!open) return;
    open.text = open.text.replace(/\s+/g, " ").trim();
    open.words = wordsOf(open.text);
    open.box.first = Math.min(open.box.first, blocks.length);
    open.box.end = blocks.push(open);
    open = undefined;
  }

  function addText(node: Item & { data: string }, box: Box, name: string): void {
    const length = node.data.trim().length;
    if (length === 0) {
      if (open) open.text += " ";
      return;
    }
    const characters = { all: 0, link: 0, anchor: 0, strong: 0, emphasis: 0, code: 0, control: 0 };
    open ??= { box, name, nodes: [], text: "", words: [], links: 0, characters };
    // A box that was opened earlier and is still open holds all that came after.
    let shared = box;
    while (shared.index > open.box.index) shared = shared.parent as Box;
    open.box = shared;
    open.nodes.push(node);
    open.text += node.data;
    open.characters.all += length;
    for (const kind of INLINE_KINDS) if (box.regions & REGION[kind]) open.characters[kind] += length;
    hasBreak = false;
  }

  function visit(tag: Tag, parent: Box | undefined, around: string): void {
    const { name } = tag;
    if (name === "br") {
      if (hasBreak && around !== "pre") close();
      else if (open) open.text += " ";
      hasBreak = true;
      return;
    }
    if (parent && FIELD.test(name) && tag.attribs.type !== "hidden") parent.fields++;
    if (parent && (isHidden(tag) || UNREAD.test(name))) return;
    const regions = (parent?.regions ?? 0) | regionsOf(tag);
    const images = Number(name === "img");
    const box: Box = { tag, parent, index: boxes.length, first: Infinity, end: 0, regions, images, fields: 0 };
    boxes.push(box);
    const isBlock = around !== "pre" && (isBlockName(name) || name === "td" || name === "th");
    if (isBlock) close();
    for (const child of childrenOf(tag)) {
      if (child.type === "text") addText(child, box, isBlock ? name : around);
      else if (isTag(child)) visit(child, box, isBlock ? name : around);
    }
    if (name === "a" && open) open.links++;
    if (isBlock) close();
  }

  visit(body, undefined, "body");
  close();
  for (const box of boxes.toReversed()) {
    const { parent } = box;
    if (!parent) continue;
    parent.first = Math.min(parent.first, box.first);
    parent.end = Math.max(parent.end, box.end);
    parent.images += box.images;
    parent.fields += box.fields;
  }
  return { boxes: boxes.filter(({ end }) => end > 0).map((box, index) => Object.assign(box, { index })), blocks };
}

/** Gives the sum of a value over any range of blocks, in constant time. */
export function rangeSums(values: ArrayLike<number>): (first: number, end: number) => number {
  const sums = new Float64Array(values.length + 1);
  for (let at = 0; at < values.length; at++) sums[at + 1] = (sums[at] as number) + (values[at] as number);
  const before = (at: number): number => sums[at < 0 ? 0 : Math.min(at, values.length)] as number;
  return (first, end) => before(end) - before(first);
}
export type RangeSum = ReturnType<typeof rangeSums>;

/** A value for each box, made from its parent's. */
export function inherited<Value>(
  boxes: Box[],
  derive: (box: Box, above: Value | undefined) => Value,
): (box: Box) => Value {
  const values: Value[] = [];
  for (const box of boxes) values.push(derive(box, box.parent && values[box.parent.index]));
  return ({ index }) => values[index] as Value;
}
