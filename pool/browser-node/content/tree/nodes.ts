import type { CheerioAPI } from "cheerio";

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
