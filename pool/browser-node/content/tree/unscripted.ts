import type { CheerioAPI } from "cheerio";
import { childrenOf, type Item, isHidden, isTag, rawText, type Tag, visibleText } from "./nodes.ts";

// Puts in place what a source leaves for a browser or its scripts to put there.

/** Puts each declarative shadow root in the place of its host's children, and those into its slots. */
export function attachShadowRoots($: CheerioAPI): void {
  for (const template of $("template[shadowrootmode=open]").toArray().reverse()) {
    const host = $(template).parent();
    const shadow = $("<div>").append($(template).remove().contents().contents());
    const light = host.contents().toArray();
    for (const slot of shadow.find("slot").toArray()) {
      const assigned = light.filter((item) => ((isTag(item) && item.attribs.slot) || "") === (slot.attribs.name ?? ""));
      if (assigned.length > 0) $(slot).empty().append(assigned);
    }
    host.empty().append(shadow.contents());
  }
}

const STREAMED_ID = /^(.*)S:([\da-f]+)$/;
const STREAM_CALL = /\$R[CRS]\("([^"]{1,200})","([^"]{1,200})"/g;

/** Removes what React shows in a boundary until its content arrives. Comments mark where boundaries start and end. */
function removeFallback($: CheerioAPI, placeholder: Tag): void {
  const fallback = new Set<Item>();
  let depth = 0;
  for (let item = placeholder.next; item; item = item.next) {
    if (item.type === "comment" && item.data.startsWith("$")) depth++;
    if (item.type === "comment" && item.data === "/$" && depth-- === 0) {
      $([...fallback]).remove();
      return;
    }
    fallback.add(item);
  }
}

/** React streams late content in hidden elements, and a script then moves each to its placeholder. */
export function placeStreamedContent($: CheerioAPI, html: string): void {
  const placeholders = new Map(Array.from($("template[id]"), (tag) => [tag.attribs.id, tag]));
  const partners = new Map<string | undefined, string | undefined>();
  for (const [, one, other] of html.matchAll(STREAM_CALL)) partners.set(one, other).set(other, one);
  for (const segment of $("[hidden][id*='S:'], table[hidden] [id*='S:']").toArray()) {
    const [id, prefix, number] = STREAMED_ID.exec(segment.attribs.id ?? "") ?? [];
    if (!id) continue;
    const names = [partners.get(id), `${prefix}B:${number}`, `${prefix}P:${number}`];
    const placeholder = placeholders.get(names.find((name) => placeholders.has(name)));
    if (!placeholder || $.contains(segment, placeholder)) delete segment.attribs.hidden;
    else {
      placeholders.delete(placeholder.attribs.id);
      if (placeholder.attribs.id?.includes("B:")) removeFallback($, placeholder);
      $(placeholder).replaceWith([...segment.children]);
    }
  }
}

/** The length of the text outside links and navigation. */
function proseLength(item: Item): number {
  if (item.type === "text") return item.data.trim().length;
  if (isTag(item) && (isHidden(item) || /^(a|nav|footer|button|select|svg)$/.test(item.name))) return 0;
  return childrenOf(item).reduce((sum, child) => sum + proseLength(child), 0);
}

/** A notice that asks for scripts is shorter than this. */
const NOTICE_CHARACTERS = 400;
const NOTICE =
  /(enabl|disabl|activ|aktiv|requir|need|turn|without|support|allow).{0,60}(java ?script|\bjs\b)|(java ?script|\bjs\b).{0,60}(enabl|disabl|activ|aktiv|requir|need|turned|support|\bo(n|ff)\b|有効|включ)|[启啟]用.{0,10}javascript/i;

/** Shows what `<noscript>` holds if that is most of the page, as on forums that draw themselves by script. */
export function showNoscriptContent($: CheerioAPI): void {
  const fallbacks = $("noscript")
    .toArray()
    .map((tag) => ({ tag, source: rawText(tag) }))
    .map((fallback) => ({
      ...fallback,
      text: fallback.source
        .replace(/<[^<>]*>/g, "")
        .replace(/\s+/g, " ")
        .trim(),
    }))
    .filter(({ text }) => text && (text.length > NOTICE_CHARACTERS || !NOTICE.test(text)));
  if (fallbacks.length === 0) return;
  const contents = fallbacks.map(({ source }) => $("<div>").html(source));
  const length = contents.reduce((sum, content) => sum + visibleText(content[0] as Tag).length, 0);
  if (length <= 2 * proseLength($.root()[0] as Item)) return;
  for (const [index, { tag }] of fallbacks.entries()) {
    const content = contents[index] as (typeof contents)[number];
    if ((tag.parent as Tag).name === "head") $("body").prepend(content);
    else $(tag).replaceWith(content);
  }
}
