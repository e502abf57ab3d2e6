import { load } from "cheerio/slim";
import { lineCounter } from "./rows.ts";
import { ListError, type UrlList } from "./types.ts";
import { quoted, readUrl } from "./urls.ts";

const SHOWN_SITEMAPS = 3;
/** A prologue, comments or a browser's remark may come first. */
const ROOT = /<((?:[\w-]+:)?)(urlset|sitemapindex)[\s>/]/;
const OTHER_MARKUP = /^\s*<(\?xml|!doctype|html|rss|feed)[\s>]/i;

/** The pages of an XML sitemap, or null if the text is not markup. */
export function readSitemap(text: string): UrlList | null {
  const head = text.slice(0, 20_000);
  const [, prefix, root] = (/^\s*(<|This XML file)/.test(head) && ROOT.exec(head)) || [];
  if (!root) {
    if (OTHER_MARKUP.test(head)) throw new ListError("This is HTML or XML, but not a sitemap: it has no <urlset>.");
    return null;
  }
  const $ = load(text, { xml: { withStartIndices: true } });
  // An image's or a video's <loc> lies deeper, and is not a page.
  const places = $("*")
    .toArray()
    .filter((node) => "name" in node && node.name === `${prefix}loc`)
    .filter(({ parent }) => parent && "name" in parent && [`${prefix}url`, `${prefix}sitemap`].includes(parent.name))
    .map((node) => ({ offset: node.startIndex ?? 0, typed: $(node).text().trim() }));
  if (root === "sitemapindex") {
    const some = places.slice(0, SHOWN_SITEMAPS).map(({ typed }) => readUrl(typed).url ?? quoted(typed));
    const such = some.length > 0 ? `, such as ${some.join(" or ")}` : "";
    throw new ListError(`This is a sitemap index: it lists sitemaps, not pages. Download and pass one of them${such}`);
  }
  if (places.length > 0 && !text.includes(`</${prefix}urlset`)) {
    throw new ListError("This sitemap was cut short: it has no </urlset>. Download it again.");
  }
  const list: UrlList = { entries: [], problems: [], notes: [] };
  const lineAt = lineCounter(text);
  for (const { offset, typed } of places) {
    const { url, problem } = readUrl(typed.replaceAll(" ", "%20"));
    if (url === undefined) list.problems.push({ line: lineAt(offset), message: problem });
    else list.entries.push({ line: lineAt(offset), fields: { url } });
  }
  return list;
}
