import { childrenOf, type Item, isHidden, isTag, rawText, type Tag } from "../tree/nodes.ts";
import { parse } from "../tree/parse.ts";
import { classOf, findTag } from "../tree/queries.ts";
import { dateIn } from "./dates.ts";

/** An author or a date that the page shows. */
interface Clue {
  value: string;
  /** How plainly the page says that this is what it is, from 0 to 1. */
  weight: number;
  /** How many characters of text come before it. */
  position: number;
}

export interface Finding {
  value: string;
  /** From 0 to 1. */
  certainty: number;
}

const MOST_CLUES = 200;
const LONGEST_LINE = 160;
const LONGEST_NAME = 80;
/** Parts whose authors and dates are those of other texts. */
const ELSEWHERE =
  /(^|[\s_-])(comments|comment-?list|related|recommended|recent|popular|trending|sidebar|testimonials?|reviews|newsletter|site-?footer|menu)($|[\s_-])/i;
const AUTHOR_CLASS =
  /author(?!i[sz]|ity)|byline|by-line|\bwriter|user-?name|(^|[\s_-])(poster|creator|posted-?by)($|[\s_-])/i;
const NOT_A_NAME_CLASS = /bio|desc|avatar|image|photo|role|title|job|position|label|date|time|social|count/i;
const DATE_CLASS = /date|publish|posted|created|timestamp|byline|(^|[\s_-])(time|meta)($|[\s_-])/i;
const NOT_A_NAME =
  /[?!]|^\d+ |\b(view|read|more|all|posts?|articles|your?|log ?in|sign|category|contributors)\b|^(march|may|june|july|mon|tue|wed|thu|fri|sat|sun)$/i;
const BY =
  /^(?:(?:this \w+ was )?(?:written|posted|published|authored|words|story|article|submitted|started|created|text) by\b|by\b|(?:author|contributor)s? ?(?=:)|^author$):? */i;
const LATER = /updated?|modified|edited|reviewed|revised/i;

/** The name in a byline, without the words around it. */
export function nameIn(text: string | undefined): string | undefined {
  const name = (text ?? "")
    .slice(0, 4 * LONGEST_NAME)
    .replace(/\s+/g, " ")
    .trim()
    .replace(BY, "")
    .replace(/^(about the author|about|author)\b:? */i, "")
    .split(
      / ?[|•·<] ?| [-–—/] |,? (?:on |in |(?:last )?(?:updated|published|posted|reviewed|edited)\b)|,? (?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.? \d| \d+[ ./-]/i,
      1,
    )[0]
    ?.replace(/^[\s,:@–—-]+|[\s,:;–—-]+$/g, "");
  const isName =
    name &&
    name.length <= 2 * LONGEST_NAME &&
    /\p{L}/u.test(name) &&
    !/^(https?:|\/|#|www\.)|[{}]|^(the )?(authors?|by|null|undefined|unknown|share|follow|posted|written|published)$/i.test(
      name,
    );
  return isName ? name : undefined;
}

/** The text of something short, with a space wherever an element starts or ends. */
function lineOf(top: Tag): string | undefined {
  let text = "";
  let nodes = 0;
  const fits = (item: Item): boolean => {
    if (item.type === "text" && item.data.trim()) text += `${item.data.replace(/\s+/g, " ").trim()} `;
    if (++nodes > 60 || text.length > LONGEST_LINE) return false;
    return (isTag(item) && (isHidden(item) || item.name === "svg")) || childrenOf(item).every(fits);
  };
  return fits(top) ? text.replace(/ ,/g, ",").trim() : undefined;
}

const looksLikeName = (name: string): boolean =>
  name.length <= LONGEST_NAME && name.split(" ").length <= 8 && !NOT_A_NAME.test(name);

const isAuthorLink = ({ name, attribs }: Tag): boolean =>
  name === "a" &&
  (/\bauthor\b/.test(attribs.rel ?? "") || /\/(authors?|contributors?|writers?)\/[^/]/.test(attribs.href ?? ""));
/** As forums link to a member's page. */
const isMemberLink = ({ name, attribs }: Tag): boolean =>
  name === "a" &&
  /(^|\/)((u|users?|members?|profile)\/[^/]|(member|profile|memberlist)\.php\?)/.test(attribs.href ?? "");
const namesOf = (tag: Tag): string => `${classOf(tag)} ${tag.attribs.id ?? ""} ${tag.attribs["data-testid"] ?? ""}`;

function authorIn(tag: Tag, names: string): Omit<Clue, "position"> | undefined {
  const { itemprop = "" } = tag.attribs;
  const isItem = /\b(author|creator)\b/.test(itemprop);
  const isLink = isAuthorLink(tag);
  const isNamed =
    AUTHOR_CLASS.test(names) &&
    !NOT_A_NAME_CLASS.test(
      names
        .split(" ")
        .filter((name) => AUTHOR_CLASS.test(name))
        .join(" "),
    );
  if (!isItem && !isLink && !isNamed && !isMemberLink(tag)) return undefined;
  const hasText = (inner: Tag): boolean => Boolean(inner.attribs.content || lineOf(inner));
  const inner =
    findTag(
      tag,
      (each) =>
        (each.attribs.itemprop === "name" ||
          isAuthorLink(each) ||
          /name\b|\bfn\b/i.test(classOf(each)) ||
          /^(h[2-6]|strong|b)$/.test(each.name)) &&
        hasText(each),
      60,
    ) ??
    findTag(
      tag,
      (each) =>
        each.name === "a" &&
        hasText(each) &&
        !/categor|\/tags?\/|^mailto|#/.test(each.attribs.href ?? "") &&
        !dateIn(lineOf(each)),
      60,
    ) ??
    tag;
  const value = nameIn(inner.attribs.content ?? lineOf(inner));
  const weight = isItem ? 1 : isLink ? 0.85 : isNamed ? 0.75 : 0.5;
  return value && looksLikeName(value) ? { value, weight } : undefined;
}

/** The author after a text that starts with "By". */
function authorAfter(text: string, item: Item): Omit<Clue, "position"> | undefined {
  const by = BY.exec(text) ?? /(?:[|•·,/]|\d{4}) by\b:? */i.exec(text);
  if (!by) return undefined;
  let rest: string | undefined = text.slice(by.index + by[0].length);
  // The name may lie in the next element, also of the parent.
  for (let from: Item | null = item, steps = 0; !rest && from && steps < 5; steps++) {
    if (!from.next) from = from.parent;
    else {
      from = from.next;
      rest = isTag(from) ? lineOf(from) : from.type === "text" ? from.data.trim() : "";
    }
  }
  const value = nameIn(rest);
  const isName =
    value &&
    looksLikeName(value) &&
    (text.length === by.index + by[0].length ||
      /^by \S+$/.test(text) ||
      /^\p{Lu}\S*( (\p{Lu}\S*|and|&|d[aeu]|v[ao]n|the))*(,|$)/u.test(value));
  return isName ? { value, weight: 0.8 } : undefined;
}

function dateOf(tag: Tag, names: string, language: string | null): Omit<Clue, "position"> | undefined {
  const { itemprop = "", datetime, content, title } = tag.attribs;
  const isItem = /\bdate(Published|Created)\b/.test(itemprop);
  if (!isItem && !datetime && tag.name !== "time" && !(title && DATE_CLASS.test(names))) return undefined;
  const value = dateIn(datetime ?? content, language) ?? dateIn(title, language) ?? dateIn(lineOf(tag), language);
  const isLater = itemprop === "dateModified" || (LATER.test(names) && !/publish/i.test(names));
  return value ? { value, weight: isItem ? 1 : isLater ? 0.4 : 0.8 } : undefined;
}

/** The clue that is plainest and nearest to the headline. */
function best(clues: Clue[], headline: number): Finding | undefined {
  const scoreOf = ({ weight, position }: Clue): number => {
    const distance = position >= headline ? position - headline : 3 * (headline - position);
    return weight * (0.4 + 0.6 / (1 + distance / 500));
  };
  const [first] = clues.toSorted((a, b) => scoreOf(b) - scoreOf(a));
  return first && { value: first.value, certainty: scoreOf(first) };
}

/** The author and the date that a page shows to its readers or marks with microdata. */
export function readByline(root: Item, language: string | null): { author?: Finding; date?: Finding } {
  const authors: Clue[] = [];
  const dates: Clue[] = [];
  let position = 0;
  let headline: number | undefined;
  let textBefore = "";
  let hasReadFallback = false;
  const note = (clues: Clue[], clue: Omit<Clue, "position"> | undefined, trust: number): void => {
    if (clue && clues.length < MOST_CLUES) clues.push({ ...clue, weight: clue.weight * trust, position });
  };
  const visit = (item: Item, trust: number, isInDate: boolean): void => {
    if (item.type === "text") {
      const text = item.data.trim();
      if (text && text.length <= LONGEST_LINE) {
        note(authors, authorAfter(text, item), trust);
        const value = dateIn(text, language);
        const label = value === undefined ? "" : `${textBefore.slice(-20)} ${text.slice(0, 20)}`;
        const weight = /publish|posted/i.test(label)
          ? 0.9
          : /joined|since|registered|until|ends|expires/i.test(label)
            ? 0
            : LATER.test(label)
              ? 0.5
              : isInDate
                ? 0.75
                : text.length < 50
                  ? 0.6
                  : 0.35;
        note(dates, value ? { value, weight } : undefined, trust);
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
    const names = isPage ? "" : namesOf(item);
    const isElsewhere =
      item.name === "aside" ||
      ELSEWHERE.test(names) ||
      /^(comment|review|citation)$/.test(item.attribs.itemprop ?? "") ||
      /Review|Comment/.test(item.attribs.itemtype ?? "");
    // Wrappers have names such as `has-sidebar`, so what holds the headline is never elsewhere.
    const within = isElsewhere && !findTag(item, ({ name }) => name === "h1", 300) ? 0.4 : trust;
    if (item.name === "h1" && headline === undefined && (lineOf(item) ?? "long").length > 0) headline = position;
    note(authors, authorIn(item, names), within);
    const date = dateOf(item, names, language);
    note(dates, date, within * (LATER.test(textBefore.slice(-20)) ? 0.6 : 1));
    if (date && item.name === "time") position += lineOf(item)?.length ?? 0;
    else
      for (const child of item.children)
        visit(child, within, DATE_CLASS.test(names) || (isInDate && item.children.length < 3));
  };
  visit(root, 1, false);
  return { author: best(authors, headline ?? 0), date: best(dates, headline ?? 0) };
}
