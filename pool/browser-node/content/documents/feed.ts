import { load } from "cheerio";
import { escaped } from "../tree/nodes.ts";
import { type FeedPart, parseEntries } from "./feed-entries.ts";
import { DOCUMENT_LIMITS } from "./limits.ts";
import { anchor, element, isoDate, type Rendition } from "./rendition.ts";

const textOf = (html: string): string => load(html, null, false).text().replace(/\s+/g, " ").trim();
const absolute = (address: string | undefined, base: string): string | undefined =>
  (address && URL.parse(address, base)?.href) || undefined;

/** Balanced, so that it cannot swallow the next entry, and with its headings below the entry's own. */
function contained(html: string, base: string): string {
  const $ = load(html, null, false);
  $("base, script, style, plaintext").remove();
  for (const heading of $("h1, h2, h3, h4, h5")) heading.name = `h${Math.min(Number(heading.name[1]) + 2, 6)}`;
  for (const name of ["href", "src"]) {
    $(`[${name}]`).attr(name, (_at, address) => absolute(address, base) ?? "");
  }
  return `<div>${$.html()}</div>`;
}

function entryHtml({ titleHtml, bodyHtml, date, author, attachments = [], ...entry }: FeedPart, base: string): string {
  const url = absolute(entry.url, base);
  const title = textOf(titleHtml) || url || "Untitled";
  const byline = [isoDate(date)?.slice(0, 10) ?? date, author].filter(Boolean).join(" · ");
  const files = attachments.flatMap((file) => absolute(file, base) ?? []);
  return [
    `<h2>${url ? anchor(url, title) : escaped(title)}</h2>`,
    byline && element("p", byline),
    contained(bodyHtml, url ?? base),
    ...files.map((file) => `<p>${anchor(file, new URL(file).pathname.split("/").at(-1) || file)}</p>`),
  ].join("");
}

export function readFeed(text: string, url: string): Rendition {
  const { feedEntries } = DOCUMENT_LIMITS;
  const { entries, ...feed } = parseEntries(text, feedEntries + 1);
  const title = textOf(feed.titleHtml);
  const written = entries.slice(0, feedEntries).map((entry) => entryHtml(entry, url));
  const message = `Only the feed's first ${feedEntries} entries were read.`;
  return {
    html: [title && element("h1", title), contained(feed.bodyHtml, url), ...written].join(""),
    title,
    meta: {
      description: textOf(feed.bodyHtml) || null,
      author: feed.author || null,
      publishedAt: isoDate(feed.date),
      language: feed.language ?? null,
      siteName: title || null,
      image: absolute(feed.image, url) ?? null,
    },
    warnings: entries.length > feedEntries ? [{ code: "truncated", message }] : [],
  };
}
