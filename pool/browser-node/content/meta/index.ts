import type { OutputValues } from "../../../../protocol/outputs.ts";
import { childrenOf, type Item, isTag, type Parsed, rawText, type Tag } from "../tree/nodes.ts";
import { parse } from "../tree/parse.ts";
import { declaredName, MOST_AUTHORS } from "./authors.ts";
import { readByline } from "./bylines.ts";
import { dateIn } from "./dates.ts";
import { type Entity, LinkedData, typesOf } from "./json-ld.ts";

const LONGEST_TEXT = 2000;
const LONGEST_URL = 8192;
const MOST_OPEN_GRAPH = 100;
/** How certain a byline must be: on a dated page, as a rule, against a declaration, and in a shop. */
const [POSSIBLE, LIKELY, PLAIN, SURE] = [0.29, 0.33, 0.55, 0.85];

const WORK = /Article|Posting|Report|Recipe|HowTo\b|Question|Book|Episode|Dataset|Thesis|CreativeWork|Blog/;
const AUTHOR_NAMES = [
  "citation_author",
  "author",
  "article:author",
  "dc.creator",
  "dcterms.creator",
  "parsely-author",
  "sailthru.author",
  "byl",
];
const DATE_NAMES =
  `article:published_time og:article:published_time og:published_time article:published citation_publication_date
  citation_date dcterms.issued dc.date.issued dcterms.created parsely-pub-date sailthru.date datepublished publish_date
  publish-date publishdate published_time publication_date pubdate dcterms.date dc.date date`.split(/\s+/);

interface Declarations {
  /** The contents of the <meta> elements, by name in lower case. */
  named: Map<string, string[]>;
  links: Tag[];
  scripts: string[];
  language?: string;
}

function declarationsOf(root: Item): Declarations {
  const found: Declarations = { named: new Map(), links: [], scripts: [] };
  const visit = (item: Item): void => {
    if (isTag(item)) {
      const { name, attribs } = item;
      if (name === "html") found.language ??= attribs.lang || attribs["xml:lang"];
      else if (name === "link" && attribs.href?.trim()) found.links.push(item);
      else if (name === "script" && /ld\+json/i.test(attribs.type ?? "")) found.scripts.push(rawText(item));
      else if (name === "meta" && attribs.content?.trim()) {
        // In the body, an `itemprop` may describe anything.
        const itemprop =
          item.parent && isTag(item.parent) && item.parent.name === "head" ? attribs.itemprop : undefined;
        for (const key of new Set(
          [attribs.property, attribs.name, attribs["http-equiv"], itemprop].map((text) => text?.trim().toLowerCase()),
        )) {
          if (key) (found.named.get(key) ?? (found.named.set(key, []).get(key) as string[])).push(attribs.content);
        }
      }
    }
    childrenOf(item).forEach(visit);
  };
  visit(root);
  return found;
}

const tidy = (text: string | undefined): string | null =>
  text?.replace(/\s+/g, " ").trim().slice(0, LONGEST_TEXT).toWellFormed() || null;

/** Pages escape the text in JSON-LD as if it were HTML. */
const unescaped = (text: string): string =>
  text.includes("&") ? rawText(parse(text.slice(0, LONGEST_TEXT).replaceAll("<", "&lt;"), "about:blank").root) : text;

function joinNames(texts: string[]): string | undefined {
  const names = new Set(
    texts
      .slice(0, MOST_AUTHORS)
      .map((text) => declaredName(unescaped(text)))
      .filter(Boolean),
  );
  return [...names].join(", ") || undefined;
}

/** What a page says about itself. Declarations come first, and then what it shows. */
export function metaOf({ root, baseUrl }: Parsed): OutputValues["meta"] {
  const { named, links, scripts, language: declaredLanguage } = declarationsOf(root);
  const data = new LinkedData(scripts);
  const metas = (...names: string[]): string[] => names.flatMap((name) => named.get(name) ?? []);
  const linked = (relation: string): string[] =>
    links
      .filter(({ attribs }) => attribs.rel?.toLowerCase().split(/\s+/).includes(relation))
      .map(({ attribs }) => attribs.href ?? "");
  const ofType = (type: RegExp): Entity[] => data.entities.filter((entity) => type.test(typesOf(entity)));
  const [works, webPages] = [ofType(WORK), ofType(/Page\b|Product\b|Video|Review/)];
  const subjects = [...works, ...webPages];
  const stated = (entities: Entity[], property: string, ...inner: string[]): string[] =>
    entities.map((entity) => data.texts(entity, property, ...inner)).find((texts) => texts.some(Boolean)) ?? [];
  const address = (...written: string[]): string | null =>
    written
      .values()
      .map((text) => (text.trim() && URL.parse(text, baseUrl)?.href) || "")
      .find((url) => /^https?:/.test(url) && url.length <= LONGEST_URL) ?? null;
  const statedText = (entities: Entity[], property: string, ...inner: string[]): string | undefined =>
    stated(entities, property, ...inner)
      .slice(0, 1)
      .map(unescaped)[0];

  const languages = [
    declaredLanguage,
    ...metas("content-language", "og:locale", "dc.language"),
    ...stated(subjects, "inLanguage"),
  ];
  const language =
    languages
      .map((text) => /^[a-z]{2,3}(-[a-z\d]{2,8}){0,4}(?![\w-])/i.exec(text?.trim().replaceAll("_", "-") ?? "")?.[0])
      .find(Boolean) ?? null;
  const firstDate = (texts: string[]): string | undefined =>
    texts
      .values()
      .map((text) => dateIn(text, language))
      .find(Boolean);
  let byline: ReturnType<typeof readByline> | undefined;
  const shown = (): ReturnType<typeof readByline> => (byline ??= readByline(root, language));

  // In a shop, the names and dates on show are those of reviews and offers.
  const isShop =
    works.length === 0 &&
    (ofType(/Product|ItemList|CollectionPage/).length > 0 || /product/.test(metas("og:type")[0] ?? ""));
  const shownValue = (field: "author" | "date", least = isShop ? SURE : LIKELY): string | undefined => {
    const finding = shown()[field];
    return finding && finding.weight >= least ? finding.value : undefined;
  };

  const siteName = tidy(
    metas("og:site_name")[0] ??
      statedText(ofType(/WebSite/), "name") ??
      statedText(subjects, "publisher", "name") ??
      metas("application-name")[0],
  );
  const declaredAuthors = [stated(subjects, "author", "name"), ...AUTHOR_NAMES.map((name) => metas(name))].flatMap(
    (texts) => joinNames(texts) ?? [],
  );
  // Sites often give their own name by default, though the page names a person.
  const isSite = (name: string): boolean => name.toLowerCase() === siteName?.toLowerCase();
  const declaredDate = firstDate([
    ...stated(works, "datePublished"),
    ...metas(...DATE_NAMES),
    ...stated(webPages, "datePublished"),
    ...stated(subjects, "dateCreated"),
    ...stated(subjects, "uploadDate"),
  ]);
  const [siteAsAuthor] = declaredAuthors;
  const author =
    declaredAuthors.find((name) => !isSite(name)) ??
    (siteAsAuthor
      ? (shownValue("author", PLAIN) ?? siteAsAuthor)
      : shownValue("author", declaredDate && !isShop ? POSSIBLE : undefined));
  const publishedAt = declaredDate ?? shownValue("date") ?? dateIn(/\/(\d{4}[/-]\d\d[/-]\d\d)\b/.exec(baseUrl)?.[1]);
  const openGraph = [...named]
    .filter(([name]) => name.startsWith("og:") && name.length <= 100)
    .slice(0, MOST_OPEN_GRAPH);

  return {
    description: tidy(
      metas("description", "og:description", "twitter:description", "dc.description")[0] ??
        statedText(subjects, "description"),
    ),
    author: tidy(author),
    publishedAt: publishedAt ?? null,
    language,
    canonical: address(...linked("canonical"), ...metas("og:url")),
    siteName,
    image: address(
      ...metas("og:image", "og:image:secure_url", "og:image:url", "twitter:image", "twitter:image:src"),
      ...stated(subjects, "image", "url", "contentUrl"),
      ...linked("image_src"),
      ...metas("image"),
    ),
    favicon: address(...linked("icon"), ...linked("apple-touch-icon")),
    openGraph:
      openGraph.length > 0
        ? Object.fromEntries(
            openGraph.map(([name, [text = ""]]) => [
              name.slice(3),
              (/^og:(url|image|video|audio)(:(secure_)?url)?$/.test(name) && address(text)) || (tidy(text) ?? ""),
            ]),
          )
        : null,
    jsonLd: data.values.length > 0 ? data.values : null,
  };
}

export const toMeta = ({ html, url }: { html: string; url: string }): OutputValues["meta"] => metaOf(parse(html, url));
