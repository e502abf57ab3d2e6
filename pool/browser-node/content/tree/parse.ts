import { load } from "cheerio";
import type { Item, Parsed } from "./nodes.ts";
import { attachShadowRoots, placeStreamedContent, showNoscriptContent } from "./unscripted.ts";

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
