import { type Item, isTag, type Tag } from "../tree/nodes.ts";
import { classOf, findTag } from "../tree/queries.ts";
import { type Clue, lineOf } from "./clues.ts";
import { dateIn } from "./dates.ts";

export const MOST_AUTHORS = 20;
const LONGEST_NAME = 80;
const SEARCHED_NODES = 60;

const BY =
  /^(?:(?:this \w+ was )?(?:written|posted|published|authored|words|story|article|submitted|started|created|text) by\b|by(?=[ :]|$)|(?:author|contributor)s? ?(?=:)|^author$):? */i;
const BY_WITHIN = /(?:[|•·,/]|\d{4}) by\b:? */i;
const AFTER_NAME =
  /[•·]| [-–—/] |,? (?:on |in |(?:last )?(?:updated|published|posted|reviewed|edited)\b)|,? (?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.? \d| \d+[ ./-]/i;
const NO_AUTHOR = /^(https?:|\/|#|www\.)|[{}]|^(the )?(authors?|null|undefined|unknown)$/i;
const NOT_A_NAME =
  /[?!$]|^\d+ |\b(view|read|more|all|posts?|articles|your?|log ?in|sign|category|contributors|click|get|from)\b|^(share|follow|posted|written|published|facebook|twitter|linkedin|bluesky|instagram|march|may|june|july|mon|tue|wed|thu|fri|sat|sun)$/i;
const CAPITALIZED_NAME = /^\p{Lu}\S*( (\p{Lu}\S*|and|&|d[aeu]|v[ao]n|the))*(,|$)/u;
const AUTHOR_CLASS =
  /author(?!i[sz]|ity)|byline|by-line|\bwriter|user-?name|(^|[\s_-])(poster|creator|posted-?by)($|[\s_-])/i;
const NOT_A_NAME_CLASS = /bio|desc|avatar|image|photo|role|title|job|position|label|date|time|social|count/i;
const AUTHOR_PATH = /\/(authors?|contributors?|writers?)\/[^/]/;
/** As forums link to a member's page. */
const MEMBER_PATH = /(^|\/)((u|users?|members?|profile)\/[^/]|(member|profile|memberlist)\.php\?)/;

/** The name in a field that is meant for one, where pages also put "By" or an address. */
export function declaredName(text: string): string | undefined {
  const [first = ""] = text
    .slice(0, 4 * LONGEST_NAME)
    .replace(/\s+/g, " ")
    .trim()
    .replace(BY, "")
    .split(/[|<]/, 1);
  const name = first.replace(/^[\s,:@–—-]+|[\s,:;–—-]+$/g, "");
  return /\p{L}/u.test(name) && !NO_AUTHOR.test(name) ? name : undefined;
}

/** The name in a byline, without the words around it. */
function shownName(text = ""): string | undefined {
  const name = declaredName(text.replace(/^(about the author|about|author)\b:? */i, "").split(AFTER_NAME, 1)[0] ?? "");
  if (!name || name.length > LONGEST_NAME || NOT_A_NAME.test(name) || dateIn(name)) return undefined;
  const words = name.split(" ");
  const isSentence = words.length > 8 || words.filter((word) => /^\p{Ll}{4}/u.test(word)).length > 2;
  return isSentence ? undefined : name;
}

/** The name in an element. After a link, more may follow as links, with only "and" or a comma between. */
function namesFrom(tag: Tag): string | undefined {
  const names = [shownName(tag.attribs.content ?? lineOf(tag))];
  for (let link = tag; link.name === "a" && names.length < MOST_AUTHORS; ) {
    const joint = link.next;
    const next = joint?.type === "text" && /^(,|,? ?(and|&))$/.test(joint.data.trim()) ? joint.next : null;
    if (!next || !isTag(next) || next.name !== "a" || dateIn(lineOf(next))) break;
    names.push(shownName(lineOf(next)));
    link = next;
  }
  return names[0] && names.filter(Boolean).join(", ");
}

const linksTo = ({ name, attribs }: Tag, path: RegExp): boolean => name === "a" && path.test(attribs.href ?? "");
const isAuthorLink = (tag: Tag): boolean =>
  linksTo(tag, AUTHOR_PATH) || (tag.name === "a" && /\bauthor\b/.test(tag.attribs.rel ?? ""));
const isMarkedName = (tag: Tag): boolean =>
  tag.attribs.itemprop === "name" || isAuthorLink(tag) || /name\b|\bfn\b/i.test(classOf(tag));
const mayBeName = (tag: Tag): boolean =>
  /^(a|h[2-6]|strong|b)$/.test(tag.name) && !linksTo(tag, /categor|\/tags?\/|^mailto|#/);

function weightOf(tag: Tag, labels: string): number {
  if (/\b(author|creator)\b/.test(tag.attribs.itemprop ?? "")) return 1;
  if (isAuthorLink(tag)) return 0.85;
  const isLabel = (label: string): boolean => AUTHOR_CLASS.test(label) && !NOT_A_NAME_CLASS.test(label);
  if (AUTHOR_CLASS.test(labels) && labels.split(" ").some(isLabel)) return 0.75;
  return linksTo(tag, MEMBER_PATH) ? 0.5 : 0;
}

/** The author, if this element is marked as holding one. `labels` are its classes and id. */
export function authorIn(tag: Tag, labels: string): Clue | undefined {
  const weight = weightOf(tag, labels);
  if (weight === 0) return undefined;
  const find = (test: (inner: Tag) => boolean): Tag | undefined =>
    findTag(tag, (inner) => test(inner) && namesFrom(inner) !== undefined, SEARCHED_NODES);
  const value = namesFrom(find(isMarkedName) ?? find(mayBeName) ?? tag);
  return value ? { value, weight } : undefined;
}

/** The author after "By", in the same text or in what follows it. */
export function authorAfter(text: string, item: Item): Clue | undefined {
  const by = BY.exec(text) ?? BY_WITHIN.exec(text);
  if (!by) return undefined;
  const rest = text.slice(by.index + by[0].length);
  let value = shownName(rest);
  if (value && !CAPITALIZED_NAME.test(value)) return undefined;
  let from: Item | null = item;
  for (let steps = 0; !rest && from && steps < 5; steps++) {
    const next: Item | null = from.next;
    from = next ?? from.parent;
    const words = next && (isTag(next) ? lineOf(next) : next.type === "text" ? next.data.trim() : "");
    if (!next || words === "") continue;
    value = isTag(next) ? namesFrom(next) : shownName(words ?? "");
    break;
  }
  return value ? { value, weight: 0.8 } : undefined;
}
