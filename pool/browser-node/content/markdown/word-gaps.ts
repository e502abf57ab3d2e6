import { isTag, type Tag } from "../tree/nodes.ts";
import { classOf, parentOf } from "../tree/queries.ts";

/**
 * What may lie between two pieces of text, from weak to strong. The first three become a space only if the texts look
 * like separate words: `edge` is where an inline element meets bare text, `seam` where two of them meet, and `box`
 * is the side of an element that is drawn apart.
 */
export const GAP = { none: 0, edge: 1, seam: 2, box: 3, space: 4, hardBreak: 5, line: 6, paragraph: 7 } as const;
export type Gap = (typeof GAP)[keyof typeof GAP];

/** Elements that mark a part of a word as readily as a whole one. */
const PHRASING = /^(b|strong|i|em|u|s|del|ins|mark|font|code|tt|var|abbr|wbr|ruby|r[bt]|bd[io]|big|nobr|slot|q)$/;
const BOX_CLASS = /(^|\s)(sr-only|visually-?hidden|screen-reader-text|(d-)?block|badge|btn)($|\s)/;
const BLOCK_DISPLAY = /^(block|flex|grid|list-item|table|table-row)$/;
const WORD_AFTER_WORD = /^(\p{Ll}[\p{Lu}\d$€£]|[\p{Lu}\d!?:.,)%]\p{Lu}\p{Ll}|:[\p{Lu}$€£])/u;

/** Whether two texts that touch, with this weak gap between them, are separate words. */
export function areApart(gap: Gap, before: string, after: string): boolean {
  const [last, first] = [before.at(-1) ?? "", after.charAt(0)];
  const isOneByOne = before.length === 1 && after.length === 1;
  if (gap === GAP.box) {
    // A drop cap, or a word whose letters are animated one by one.
    const isLetter = before.length === 1 && (isOneByOne ? /^\p{L}+$/u : /^\p{Lu}\p{Ll}$/u).test(last + first);
    return !isLetter && !/[([{“‘/$€£¥@#-]/.test(last) && !/[.,;:!?)\]}”’%/]/.test(first);
  }
  if (/\d/.test(last) && /[\d$€£]/.test(first)) {
    const isYear = /(^|\D)(19|20)\d$/.test(before.slice(-4)) && /^\d(\D|$)/.test(after);
    return !isYear && !isOneByOne;
  }
  return gap === GAP.seam && (before.length > 1 || /\d/.test(last)) && WORD_AFTER_WORD.test(last + after.slice(0, 2));
}

const displayOf = (tag: Tag | undefined): string =>
  (tag?.attribs.style && /(?:^|[;\s])display\s*:\s*([\w-]+)/.exec(tag.attribs.style)?.[1]) || "";

/**
 * What sets an element apart from its neighbour on one side. A browser gives the style that it has computed.
 * `mayBeBlock` is false for an element that Markdown has a form of its own for.
 */
export function gapBeside(tag: Tag, side: "prev" | "next", mayBeBlock: boolean): Gap {
  const { name, attribs } = tag;
  if (name === "sup" || name === "sub" || name === "img") return GAP.none;
  const display = displayOf(tag);
  if (/flex|grid/.test(displayOf(parentOf(tag)))) return GAP.box;
  if (BLOCK_DISPLAY.test(display)) return mayBeBlock ? GAP.paragraph : GAP.box;
  if (display === "table-cell" || name === "label" || BOX_CLASS.test(classOf(tag))) return GAP.box;
  const beside = tag[side];
  const other = beside && isTag(beside) ? beside : undefined;
  if (display.startsWith("inline-")) return beside?.type === "text" ? GAP.seam : GAP.box;
  if (name === "a") return other?.name === "a" && other.attribs.href !== attribs.href ? GAP.box : GAP.seam;
  if (name.includes("-") && other?.name.includes("-")) return GAP.box;
  if (PHRASING.test(name)) return GAP.none;
  return other || name === "time" ? GAP.seam : GAP.edge;
}
