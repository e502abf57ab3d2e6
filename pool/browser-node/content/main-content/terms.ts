import type { Claims } from "./claims.ts";
import type { Block, Box, Outline } from "./outline.ts";

// The terms that the linear models weigh.

const NAMING_ATTRIBUTES = ["class", "id", "role", "itemprop", "data-testid", "data-component", "aria-label"];
const NAME_CHARACTERS = 300;
/** Of a longer block, only the start is read. */
const TEXT_WORDS = 40;

function nameTerms(name: string, text: string): string[] {
  const terms = new Set([`<${name.includes("-") ? "custom" : name}>`]);
  for (const token of `${name.includes("-") ? name : ""} ${text.slice(0, NAME_CHARACTERS)}`.split(/\s+/)) {
    // Utility classes with variants describe looks alone.
    if (/[:[]/.test(token)) continue;
    let previous = "";
    for (const part of token.match(/[A-Z]?[a-z]+|[A-Z]{2,}/g) ?? []) {
      const word = part.toLowerCase();
      terms.add(word);
      if (previous) terms.add(`${previous}-${word}`);
      previous = word;
    }
  }
  return [...terms];
}

/** For each box, the words in its element's names. Boxes that are named alike share one list. */
export function boxTerms(boxes: Box[]): string[][] {
  const known = new Map<string, string[]>();
  return boxes.map(({ tag: { name, attribs } }) => {
    let text = "";
    for (const attribute of NAMING_ATTRIBUTES) if (attribs[attribute]) text += `${attribs[attribute]} `;
    const key = `${name} ${text}`;
    if (!known.has(key)) known.set(key, nameTerms(name, text));
    return known.get(key) as string[];
  });
}

export function blockTerms({ words, text }: Block): string[] {
  const start = words.slice(0, TEXT_WORDS).map((word) => (word < ":" ? `#${Math.min(word.length, 5)}` : word));
  const terms = new Set(start).add(`^${start[0] ?? ""}`);
  for (let at = 1; at < Math.min(start.length, 12); at++) terms.add(`${start[at - 1]} ${start[at]}`);
  for (const mark of text.slice(0, 300).match(/[©|@%$€£»›→·•?!:]/g) ?? []) terms.add(mark);
  return [...terms];
}

/** What tells the type of a page: its address, its declared types, its names and its short texts. */
export function pageTerms(url: string, { types, titles }: Claims, names: string[][], { blocks }: Outline): string[] {
  const { hostname = "", pathname = "" } = URL.parse(url) ?? {};
  const steps = pathname.toLowerCase().split("/").filter(Boolean);
  const slugWords = steps.at(-1)?.split(/[-_]/).length ?? 0;
  const terms = new Set([`/${Math.min(steps.length, 4)}`, `/-${Math.min(slugWords, 7)}`]);
  for (const word of `${hostname.split(".")[0]} ${steps.join(" ")}`.match(/[a-z]+/g) ?? []) terms.add(`/${word}`);
  for (const type of types) terms.add(`@${type}`);
  for (const word of titles[0] ?? []) terms.add(`^${word}`);
  for (const list of new Set(names)) for (const term of list) if (!term.includes("-")) terms.add(term);
  for (const { words } of blocks) if (words.length <= 4) for (const word of words) terms.add(`"${word}`);
  return [...terms];
}
