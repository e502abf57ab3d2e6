import { type CheerioAPI, load } from "cheerio";

type Selection = ReturnType<ReturnType<CheerioAPI["root"]>["find"]>;
export type Tag = Selection[number];
export type Item = Tag["children"][number];

export interface Parsed {
  $: CheerioAPI;
  root: Item;
  baseUrl: string;
}

const UNRENDERED =
  /^(head|script|style|noscript|template|title|datalist|noembed|noframes|rp|iframe|audio|video|canvas)$/;
const HIDING_STYLE = /(^|;)\s*(display\s*:\s*none|visibility\s*:\s*hidden)/i;
const BLOCK =
  /^(address|article|aside|blockquote|body|caption|center|d[dlt]|details|dialog|div|fieldset|figcaption|figure|footer|form|h[1-6r]|header|hgroup|legend|li|main|menu|nav|[ou]l|option|pre|search|section|summary|table|tr)$/;

export const isBlockName = (name: string): boolean => name === "p" || BLOCK.test(name);
export const escaped = (text: string): string => text.replace(/[&<"]/g, (mark) => `&#${mark.charCodeAt(0)};`);
export const isTag = (item: Item): item is Tag => "attribs" in item;
export const childrenOf = (item: Item): Item[] => ("children" in item ? item.children : []);

/** As far as the markup tells: style sheets are not read. */
export const isHidden = ({ name, attribs }: Tag): boolean =>
  UNRENDERED.test(name) ||
  "hidden" in attribs ||
  HIDING_STYLE.test(attribs.style ?? "") ||
  (name === "dialog" && !("open" in attribs));

/** Puts each declarative shadow root in the place of its host's children, and those into its slots. */
function attachShadowRoots($: CheerioAPI): void {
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
function placeStreamedContent($: CheerioAPI, html: string): void {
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
function showNoscriptContent($: CheerioAPI): void {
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
    const content = contents[index] as Selection;
    if ((tag.parent as Tag).name === "head") $("body").prepend(content);
    else $(tag).replaceWith(content);
  }
}

export function parse(html: string, url: string, xml = false): Parsed {
  const $ = load(html, { xml });
  if (/shadowrootmode/i.test(html)) attachShadowRoots($);
  if (!xml && /\sid=["']?[\w-]{0,40}S:[\da-f]/.test(html)) placeStreamedContent($, html);
  if (!xml && /<noscript/i.test(html)) showNoscriptContent($);
  // A template's content is not part of the document.
  if (/<template/i.test(html) && !xml) $("template").empty();
  const base = /<base\s/i.test(html) ? $("base[href]").attr("href") : undefined;
  return { $, root: $.root()[0] as Item, baseUrl: (base && URL.parse(base, url)?.href) || url };
}

/** A browser shows plain text in a <pre>. */
export function parsePlainText(text: string, url: string): Parsed {
  const parsed = parse("<pre></pre>", url);
  parsed.$("pre").text(text);
  return parsed;
}

export const rawText = (item: Item): string =>
  item.type === "text" ? item.data : childrenOf(item).map(rawText).join("");

/** Like a browser's `innerText`. */
export function visibleText(top: Item): string {
  const parts: string[] = [];
  let breaks = 0;
  let hasSpace = false;
  let atLineStart = true;
  const write = (text: string): void => {
    if (breaks > 0 && parts.length > 0) parts.push("\n".repeat(breaks));
    else if (hasSpace && !atLineStart && !/^[\n\t]/.test(text)) parts.push(" ");
    parts.push(text);
    [breaks, hasSpace, atLineStart] = [0, false, /[\n\t]/.test(text.at(-1) ?? "")];
  };
  const visit = (item: Item, isPreformatted: boolean): void => {
    if (item.type === "text") {
      const text = isPreformatted ? "" : item.data.replace(/[ \t\n\r\f]+/g, " ");
      const words = isPreformatted ? item.data : text.replace(/^ | $/g, "");
      hasSpace ||= text.startsWith(" ");
      if (words) write(words);
      hasSpace ||= text.endsWith(" ");
      return;
    }
    const name = isTag(item) ? item.name : "";
    if (isTag(item) && item !== top && (isHidden(item) || name === "textarea")) return;
    if (name === "br") write("\n");
    const around = name === "p" ? 2 : Number(BLOCK.test(name));
    breaks = Math.max(breaks, around);
    for (const child of childrenOf(item)) visit(child, isPreformatted || name === "pre");
    breaks = Math.max(breaks, around);
    if ((name === "td" || name === "th") && item !== top && hasLaterTag(item)) write("\t");
  };
  visit(top, false);
  return parts.join("");
}

function hasLaterTag(item: Item): boolean {
  let next = item.next;
  while (next && !isTag(next)) next = next.next;
  return next !== null;
}
