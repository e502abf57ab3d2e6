import { withoutFragment } from "../support/urls.ts";

/** A refresh that takes longer is not a redirect: its page is meant to be read. */
export const SHORT_REFRESH_MS = 5000;
const SEARCHED_CHARACTERS = 512 * 1024;
const LONGEST_TAG = 16 * 1024;
const MOST_TAGS = 10;

export interface Refresh {
  delayMs: number;
  /** Undefined if the page only reloads itself. */
  target: URL | undefined;
}

/** What a page says of refreshing, and what decides how that is read. */
export interface Declarations {
  url: string;
  statusCode: number;
  /** The Refresh header. */
  header?: string;
  /** The `content` of each `<meta http-equiv=refresh>`. */
  metas: string[];
  /** What `<base>` makes the addresses in `metas` relative to. */
  baseUrl?: string;
}

/** The delay and the address as written, by the HTML standard's lenient rules. */
function split(value: string | undefined): { delayMs: number; address: string } | undefined {
  const parts = /^\s*([\d.]+)(?:$|(?=[;,\s])\s*[;,]?\s*(?:url\s*=\s*)?(.*))/is.exec(value ?? "");
  if (!parts) return undefined;
  const [, seconds = "", rest = ""] = parts;
  const quote = /^["']/.exec(rest)?.[0];
  const address = (quote && rest.split(quote)[1]) ?? rest;
  return { delayMs: (Number.parseInt(seconds, 10) || 0) * 1000, address: address.trim() };
}

/** Whether a Refresh header or `<meta>` leads to another page, or reloads this one within 30 s. */
export function refreshes(value: string | undefined): boolean {
  const refresh = split(value);
  return refresh !== undefined && (refresh.address !== "" || refresh.delayMs < 30_000);
}

/** The refresh that a page will soon make, if it counts as a redirect or a reload. */
export function shortRefresh({ url, statusCode, header, metas, baseUrl = url }: Declarations): Refresh | undefined {
  const declared = [{ value: header, base: url }, ...metas.map((value) => ({ value, base: baseUrl }))];
  const [first] = declared
    .flatMap(({ value, base }) => {
      const refresh = split(value);
      const target = refresh && URL.parse(refresh.address || withoutFragment(url), base);
      return target ? { delayMs: refresh.delayMs, target } : [];
    })
    .sort((one, other) => one.delayMs - other.delayMs);
  // An error page that offers the home page after a pause is itself the answer.
  if (!first || first.delayMs > (statusCode < 400 ? SHORT_REFRESH_MS : 0)) return undefined;
  const { delayMs, target } = first;
  if (!/^https?:$/.test(target.protocol)) return undefined;
  if (withoutFragment(target.href) !== withoutFragment(url)) return first;
  return target.hash ? undefined : { delayMs, target: undefined };
}

/** The `<meta>` and `<base>` tags that concern a refresh, found without parsing the rest. */
function refreshTags(html: string): string[] {
  const tags: string[] = [];
  // In each of the others, a tag is only text. That holds for <noscript> too, which mostly leads to a complaint.
  const opening = /<!--|<(meta|base|title|script|style|template|textarea|noscript|noframes|iframe|xmp)(?=[\s/>])/gi;
  for (let found = opening.exec(html); found && tags.length < MOST_TAGS; found = opening.exec(html)) {
    const name = found[1]?.toLowerCase();
    if (name === "meta" || name === "base") {
      const rest = html.slice(found.index, found.index + LONGEST_TAG);
      const tag = /^(?:=\s*"[^"]*"|=\s*'[^']*'|[^>])*>?/.exec(rest)?.[0] ?? "";
      if (name === "base" || /refresh/i.test(tag)) tags.push(tag);
      opening.lastIndex = found.index + tag.length;
      continue;
    }
    const closing = new RegExp(name ? `</${name}` : "-->", "gi");
    closing.lastIndex = found.index + 2;
    opening.lastIndex = closing.exec(html)?.index ?? html.length;
  }
  return tags;
}

/** What an HTML source declares. */
export async function declarationsIn(source: string, url: string): Promise<Pick<Declarations, "metas" | "baseUrl">> {
  const { parseFragment } = await import("parse5");
  const elements = parseFragment(refreshTags(source.slice(0, SEARCHED_CHARACTERS)).join("")).childNodes.flatMap(
    (node) =>
      "attrs" in node
        ? { tag: node.tagName, attributes: new Map(node.attrs.map(({ name, value }) => [name, value])) }
        : [],
  );
  const base = elements.find(({ tag, attributes }) => tag === "base" && attributes.has("href"))?.attributes.get("href");
  const metas = elements
    .filter(({ tag, attributes }) => tag === "meta" && attributes.get("http-equiv")?.toLowerCase() === "refresh")
    .map(({ attributes }) => attributes.get("content") ?? "");
  return { metas, baseUrl: URL.parse(base ?? "", url)?.href };
}

/** A look at the bytes that spares nearly every page from being decoded for `declarationsIn`. */
export const mayDeclareRefresh = (body: Buffer): boolean =>
  /http-equiv\s*=\s*["']?refresh/i.test(body.toString("latin1", 0, SEARCHED_CHARACTERS));
