import { type AtomFeed, type JsonFeed, parseFeed, type RssFeed } from "feedsmith";
import { escaped } from "../tree/nodes.ts";

/** What the four formats share, of a feed or of one of its entries. */
export interface FeedPart {
  titleHtml: string;
  bodyHtml: string;
  url?: string;
  author?: string;
  date?: string;
  attachments?: (string | undefined)[];
}

export interface Feed extends FeedPart {
  language?: string;
  image?: string;
  entries: FeedPart[];
}

type AtomEntry = AtomFeed.Entry<string>;

const fromText = (text = ""): string => escaped(text).replace(/\n\s*\n/g, "<p>");
/** RSS does not say whether a value is HTML. */
const fromEither = (text = ""): string => (/<\/[a-z]|<(p|br|img)\b|&#?\w+;/i.test(text) ? text : fromText(text));
const namesOf = (people: { name?: string }[] = []): string => people.flatMap(({ name }) => name ?? []).join(", ");

function fromRss(feed: RssFeed.Feed<string>): Feed {
  return {
    titleHtml: fromEither(feed.title),
    bodyHtml: fromEither(feed.description),
    url: feed.link,
    author: feed.managingEditor?.name ?? feed.dc?.creators?.join(", ") ?? feed.itunes?.author,
    date: feed.pubDate ?? feed.lastBuildDate ?? feed.dc?.dates?.[0],
    language: feed.language ?? feed.dc?.languages?.[0],
    image: feed.image?.url,
    entries: (feed.items ?? []).map(({ guid, ...item }) => ({
      titleHtml: fromEither(item.title),
      bodyHtml: fromEither(item.content?.encoded ?? item.description ?? item.itunes?.summary),
      url: item.link ?? (guid?.isPermaLink !== false && /^https?:/.test(guid?.value ?? "") ? guid?.value : undefined),
      author: namesOf(item.authors) || item.dc?.creators?.join(", "),
      date: item.pubDate ?? item.dc?.dates?.[0],
      attachments: item.enclosures?.map(({ url }) => url),
    })),
  };
}

function fromAtom(feed: AtomFeed.Feed<string>): Feed {
  const htmlOf = (text?: { value?: string; type?: string }): string =>
    /html/.test(text?.type ?? "") ? (text?.value ?? "") : fromText(text?.value);
  const linked = (links: AtomEntry["links"] = [], relation: string): (string | undefined)[] =>
    links.filter(({ rel = "alternate" }) => rel === relation).map(({ href }) => href);
  const resolved = (url: string | undefined, base = feed.xml?.base): string | undefined =>
    url && (URL.parse(url, base)?.href ?? url);
  return {
    titleHtml: htmlOf(feed.title),
    bodyHtml: htmlOf(feed.subtitle),
    url: resolved(linked(feed.links, "alternate")[0]),
    author: namesOf(feed.authors),
    date: feed.updated,
    language: feed.xml?.lang,
    image: feed.logo,
    entries: (feed.entries ?? []).map((entry) => ({
      titleHtml: htmlOf(entry.title),
      bodyHtml: htmlOf(entry.content) || htmlOf(entry.summary) || htmlOf(entry.media?.groups?.[0]?.description),
      url: resolved(linked(entry.links, "alternate")[0], resolved(entry.xml?.base)),
      author: namesOf(entry.authors),
      date: entry.published ?? entry.updated,
      attachments: linked(entry.links, "enclosure"),
    })),
  };
}

function fromJson(feed: JsonFeed.Feed<string>): Feed {
  return {
    titleHtml: fromText(feed.title),
    bodyHtml: fromText(feed.description),
    url: feed.home_page_url,
    author: namesOf(feed.authors),
    language: feed.language,
    image: feed.icon,
    entries: (feed.items ?? []).map((item) => ({
      titleHtml: fromText(item.title),
      bodyHtml: item.content_html ?? fromText(item.content_text ?? item.summary),
      url: item.url ?? item.external_url,
      author: namesOf(item.authors),
      date: item.date_published ?? item.date_modified,
      attachments: item.attachments?.map(({ url }) => url),
    })),
  };
}

export function parseEntries(text: string, maxItems: number): Feed {
  const { format, feed } = parseFeed(text, { maxItems });
  if (format === "atom") return fromAtom(feed);
  return format === "json" ? fromJson(feed) : fromRss(feed);
}
