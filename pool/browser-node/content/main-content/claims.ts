import { childrenOf, type Item, isTag, type Parsed, rawText, type Tag } from "../tree/nodes.ts";
import { wordsOf } from "./outline.ts";

/** What a page says about itself, apart from what it shows. */
export interface Claims {
  body: Tag;
  /** The words of each title that it gives. */
  titles: string[][];
  description: string;
  /** The longer texts of its JSON-LD: an article's body, a product's description, answers. */
  structuredText: string;
  /** Its schema.org and Open Graph types, in lower case. */
  types: Set<string>;
}

const JSON_LD_CHARACTERS = 300_000;
const TITLE_CHARACTERS = 500;

export function claimsOf({ root }: Parsed): Claims {
  const metas = new Map<string, string>();
  const types = new Set<string>();
  let body: Tag | undefined;
  let title: string | undefined;
  let jsonLd = "";
  const visit = (item: Item): void => {
    if (isTag(item)) {
      const { name, attribs } = item;
      if (name === "svg") return;
      if (name === "body") body ??= item;
      else if (name === "title") title ??= rawText(item);
      else if (name === "meta")
        metas.set((attribs.property ?? attribs.name ?? "").toLowerCase(), attribs.content ?? "");
      else if (name === "script" && attribs.type === "application/ld+json") jsonLd += rawText(item);
      if (attribs.itemtype) types.add(attribs.itemtype.slice(attribs.itemtype.lastIndexOf("/") + 1).toLowerCase());
    }
    for (const child of childrenOf(item)) if (child.type !== "text") visit(child);
  };
  visit(root);
  // Read as text, because much of it is not valid JSON.
  jsonLd = jsonLd.slice(0, JSON_LD_CHARACTERS);
  for (const [, type = ""] of jsonLd.matchAll(/"@type"\s{0,9}:[\s[]{0,30}"(\w+)/g)) types.add(type.toLowerCase());
  types.add(`og:${metas.get("og:type")?.toLowerCase() ?? ""}`);
  const texts = jsonLd.matchAll(/"(?:articleBody|description|text|name|headline)"\s{0,9}:\s{0,9}"((?:[^"\\]|\\.)*)/g);
  const structuredText = Array.from(texts, ([, text]) => text)
    .join(" ")
    .replace(/\\u([\da-f]{4})/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)))
    .replace(/\\[nrt]|<[^<>]*>|&#?\w+;/g, " ");
  return {
    body: body ?? (childrenOf(root).find(isTag) as Tag),
    titles: [title, metas.get("og:title")].flatMap((text) => (text ? [wordsOf(text.slice(0, TITLE_CHARACTERS))] : [])),
    description: `${metas.get("description") ?? ""} ${metas.get("og:description") ?? ""}`,
    structuredText,
    types,
  };
}
