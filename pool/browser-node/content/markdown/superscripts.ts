import type { Item, Tag } from "../tree/nodes.ts";
import { classOf, findTag, parentOf, shortText } from "../tree/queries.ts";

/** What to write before and after the content of a <sup> or <sub>, or the sign that stands for all of it. */
export interface ScriptMarks {
  before: string;
  after: string;
  sign?: string;
}

/** Longer than this, it is small print. */
const LONGEST_SCRIPT = 60;
const ORDINAL = /^(st|nd|rd|th|er|ère|re|ème|eme|nde?|[ºª])$/i;
const SIGNS = new Map([
  ["TM", "™"],
  ["SM", "℠"],
]);
const AS_IT_IS = { before: "", after: "" };

const textAt = (item: Item | null): string =>
  item?.type === "text" ? item.data : item ? (shortText(item, 20) ?? "") : "";
const isNoteLink = (tag: Tag | undefined): boolean => tag?.name === "a" && Boolean(tag.attribs.href?.includes("#"));

/** `10^6`, `H_2O` and `e^(x+1)`. Ordinals and signs need no mark, and a footnote's number goes in brackets. */
export function scriptMarks(tag: Tag, textBefore: string): ScriptMarks {
  const text = shortText(tag, LONGEST_SCRIPT);
  if (text === undefined) return { before: " ", after: " " };
  const isRaised = tag.name === "sup";
  const textAfter = textAt(tag.next);
  const isSignOnly = !/[\p{L}\p{N}+−-]/u.test(text);
  if (isSignOnly || /^\[.*\]$/.test(text) || /^[.,]\d\d$/.test(text)) return AS_IT_IS;
  if (isRaised && SIGNS.has(text.toUpperCase())) return { ...AS_IT_IS, sign: SIGNS.get(text.toUpperCase()) };
  if (isRaised && (ORDINAL.test(text) || (/^[eo]$/.test(text) && /(\d|\b[IVXnN]+)$/.test(textBefore.slice(-8)))))
    return AS_IT_IS;
  if (isRaised && (/note|cit(e|ation)/i.test(classOf(tag)) || isNoteLink(parentOf(tag)) || findTag(tag, isNoteLink)))
    return { before: "\\[", after: "\\]" };
  // The two halves of a fraction.
  if (isRaised && /^[/⁄]$/.test(textAfter) && /^\d+$/.test(text)) return { before: " ", after: "" };
  if (!isRaised && /[/⁄]$/.test(textBefore)) return AS_IT_IS;
  const mark = isRaised
    ? "^"
    : /[\p{L}\d]$/u.test(textBefore.slice(-2)) && tag.prev?.type === "text" && !/\s$/.test(tag.prev.data)
      ? "_"
      : "\\_";
  const isNumber = /^[+−–-]?\d+([.,]\d+)*$/.test(text);
  const isClear = isNumber
    ? !/^\d/.test(textAfter)
    : /^(\p{L}+|\d*[+−-]|\(.*\))$/u.test(text) && !/^[\p{L}\d]/u.test(textAfter);
  return isClear ? { before: mark, after: "" } : { before: `${mark}(`, after: ")" };
}
