import { childrenOf, type Item, isTag, rawText, type Tag } from "../tree/nodes.ts";
import { parse } from "../tree/parse.ts";
import { classOf, findTag } from "../tree/queries.ts";
import { authorAfter, authorIn } from "./authors.ts";
import { type Clue, LONGEST_LINE, lineOf } from "./clues.ts";
import { dateIn } from "./dates.ts";

interface PlacedClue extends Clue {
  /** How many characters of text come before it. */
  position: number;
}

const MOST_CLUES = 200;
/** Parts whose authors and dates are those of other texts. */
const ELSEWHERE =
  /(^|[\s_-])(comments|comment-?list|related|recommended|recent|popular|trending|sidebar|testimonials?|reviews|newsletter|site-?footer|menu)($|[\s_-])/i;
const DATE_CLASS = /date|publish|posted|created|timestamp|byline|(^|[\s_-])(time|meta)($|[\s_-])/i;
const LATER = /updated?|modified|edited|reviewed|revised/i;

const labelsOf = (tag: Tag): string => `${classOf(tag)} ${tag.attribs.id ?? ""} ${tag.attribs["data-testid"] ?? ""}`;

/** How likely a date in a short text is the day of publication, by the words at its start. */
function dateWeight(text: string, textBefore: string, isMarked: boolean): number {
  const words = `${textBefore.slice(-20)} ${text.slice(0, 20)}`;
  if (/publish|posted/i.test(words)) return 0.9;
  if (/joined|since|registered|until|ends|expires/i.test(words)) return 0;
  if (LATER.test(words)) return 0.5;
  if (isMarked) return 0.75;
  return text.length < 50 ? 0.6 : 0.35;
}

function dateOf(tag: Tag, labels: string, language: string | null): Clue | undefined {
  const { itemprop = "", datetime, content, title } = tag.attribs;
  const isItem = /\bdate(Published|Created)\b/.test(itemprop);
  if (!isItem && !datetime && tag.name !== "time" && !(title && DATE_CLASS.test(labels))) return undefined;
  const value = dateIn(datetime ?? content, language) ?? dateIn(title, language) ?? dateIn(lineOf(tag), language);
  const isLater = itemprop === "dateModified" || (LATER.test(labels) && !/publish/i.test(labels));
  return value ? { value, weight: isItem ? 1 : isLater ? 0.4 : 0.8 } : undefined;
}

/** The clue that is plainest and nearest to the headline, with its weight lessened by that distance. */
function best(clues: PlacedClue[], headline: number): Clue | undefined {
  const scoreOf = ({ weight, position }: PlacedClue): number => {
    const distance = position >= headline ? position - headline : 3 * (headline - position);
    return weight * (0.4 + 0.6 / (1 + distance / 500));
  };
  const [first] = clues.toSorted((a, b) => scoreOf(b) - scoreOf(a));
  return first && { value: first.value, weight: scoreOf(first) };
}

/** The author and the date that a page shows to its readers or marks with microdata. */
export function readByline(root: Item, language: string | null): { author?: Clue; date?: Clue } {
  const authors: PlacedClue[] = [];
  const dates: PlacedClue[] = [];
  let position = 0;
  let headline: number | undefined;
  let textBefore = "";
  let hasReadFallback = false;
  const note = (clues: PlacedClue[], clue: Clue | undefined, trust: number): void => {
    if (clue && clues.length < MOST_CLUES) clues.push({ ...clue, weight: clue.weight * trust, position });
  };
  const visit = (item: Item, trust: number, isInDate: boolean): void => {
    if (item.type === "text") {
      const text = item.data.trim();
      if (text && text.length <= LONGEST_LINE) {
        note(authors, authorAfter(text, item), trust);
        const value = dateIn(text, language);
        if (value) note(dates, { value, weight: dateWeight(text, textBefore, isInDate) }, trust);
      }
      position += text.length;
      textBefore = text || textBefore;
    }
    if (!isTag(item)) {
      for (const child of childrenOf(item)) visit(child, trust, isInDate);
      return;
    }
    // Some forums mark up their posts only for readers without scripts.
    if (item.name === "noscript" && !hasReadFallback && rawText(item).includes("itemprop")) {
      hasReadFallback = true;
      visit(parse(rawText(item), "about:blank").root, trust, false);
    }
    if (/^(head|script|style|svg|select|pre|nav|noscript)$/.test(item.name)) return;
    const isPage = item.name === "body" || item.name === "html";
    const labels = isPage ? "" : labelsOf(item);
    const isElsewhere =
      item.name === "aside" ||
      ELSEWHERE.test(labels) ||
      /^(comment|review|citation)$/.test(item.attribs.itemprop ?? "") ||
      /Review|Comment/.test(item.attribs.itemtype ?? "");
    // Wrappers have names such as `has-sidebar`, so what holds the headline is never elsewhere.
    const within = isElsewhere && !findTag(item, ({ name }) => name === "h1", 300) ? 0.4 : trust;
    if (item.name === "h1" && headline === undefined && (lineOf(item) ?? "long").length > 0) headline = position;
    note(authors, authorIn(item, labels), within);
    const date = dateOf(item, labels, language);
    note(dates, date, within * (LATER.test(textBefore.slice(-20)) ? 0.6 : 1));
    if (date && item.name === "time") position += lineOf(item)?.length ?? 0;
    else
      for (const child of item.children)
        visit(child, within, DATE_CLASS.test(labels) || (isInDate && item.children.length < 3));
  };
  visit(root, 1, false);
  return { author: best(authors, headline ?? 0), date: best(dates, headline ?? 0) };
}
