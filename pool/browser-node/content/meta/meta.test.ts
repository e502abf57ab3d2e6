import { afterEach, expect, test, vi } from "vitest";
import { metaSchema } from "../../../../protocol/outputs.ts";
import { dateIn } from "./dates.ts";
import { toMeta } from "./index.ts";

const metaOf = (html, url = "https://site.test/a/b") => metaSchema.parse(toMeta({ html, url }));
const script = (json) =>
  `<script type="application/ld+json">${typeof json === "string" ? json : JSON.stringify(json)}</script>`;
const STORY = `<p>${"The tide came in. ".repeat(200)}</p>`;

afterEach(() => vi.unstubAllEnvs());

test("what a page does not say is null", () => {
  expect(new Set(Object.values(metaOf("<h1>Tides</h1><p>High water")))).toEqual(new Set([null]));
});

test("declarations are read, with absolute addresses", () => {
  const html = `<html lang=en_GB><base href=/c/><meta name=Description content=" Two\n lines "><meta name=author content="By Ada Fox">
    <meta property=og:site_name content=Tides><meta property=og:image content=i.png><meta property=og:image content=second.png>
    <meta property=article:published_time content=2024-03-05T10:00:00+02:00><link rel=canonical href=//site.test/d>
    <link rel=icon href="javascript:go()"><link rel="shortcut ICON" href=/f.ico>`;
  expect(metaOf(html)).toEqual({
    description: "Two lines",
    author: "Ada Fox",
    publishedAt: "2024-03-05T08:00:00.000Z",
    language: "en-GB",
    canonical: "https://site.test/d",
    siteName: "Tides",
    image: "https://site.test/c/i.png",
    favicon: "https://site.test/f.ico",
    openGraph: { site_name: "Tides", image: "https://site.test/c/i.png" },
    jsonLd: null,
  });
});

test("JSON-LD's graph and references are followed, past a broken script", () => {
  const graph = [
    { "@type": "WebPage", datePublished: "2020-01-01" },
    {
      "@type": ["NewsArticle"],
      author: [{ "@id": "#ada" }, "Bo O&#39;Den"],
      image: { "@id": "#i" },
      datePublished: "2024-03-05",
    },
    { "@id": "#ada", "@type": "Person", name: "Ada Fox" },
    { "@id": "#i", url: "/i.png" },
  ];
  const mendable = '<!-- {"@type": "WebSite", "name": "The\nTides",} -->';
  const meta = metaOf(script("{ broken") + script({ "@graph": graph }) + script(mendable));
  expect(meta).toMatchObject({
    author: "Ada Fox, Bo O'Den",
    publishedAt: "2024-03-05T00:00:00.000Z",
    image: "https://site.test/i.png",
    siteName: "The Tides",
    jsonLd: [{ "@graph": graph }, { name: "The Tides" }],
  });
});

test("a reference to itself gives nothing", () => {
  const post = { "@type": "Article", "@id": "#a", name: { "@id": "#a" }, author: { "@id": "#b" } };
  expect(metaOf(script([post, { "@id": "#b", name: { "@id": "#b" } }])).author).toBeNull();
});

test.each([
  [
    "microdata",
    '<span itemprop=author><meta itemprop=name content="Ada Fox"></span><meta itemprop=datePublished content=2024-03-05>',
  ],
  ["one line", "<p>By Ada Fox | March 5, 2024</p>"],
  [
    "a link and a time",
    "<p>Updated <time datetime=2025-01-01></time> <a rel=author href=/ada>Ada Fox</a> <time datetime=2024-03-05>Tuesday</time>",
  ],
  ["a labelled line", "<p><b>Written by</b> <span>Ada Fox</span><p>Published 5th March 2024"],
  [
    "a byline under the site's own name",
    "<meta name=author content=Tides><meta property=og:site_name content=Tides><p class=byline>Ada Fox<p class=date>05.03.2024",
  ],
])("the author and date come from %s", (_name, byline) => {
  const other = "<aside><p class=author>Somebody Else</p><time datetime=2001-01-01></time></aside>";
  expect(metaOf(`${other}<h1>Tides</h1>${byline}${STORY}`)).toMatchObject({
    author: "Ada Fox",
    publishedAt: "2024-03-05T00:00:00.000Z",
  });
});

test("a byline's co-authors are kept, and a declared name is kept whole", () => {
  expect(metaOf("<h1>Tides</h1><p>By <a href=a>Ada Fox</a> and <a href=b>Bo Den</a>").author).toBe("Ada Fox, Bo Den");
  expect(metaOf('<meta name=author content="Channel 4 in Wales">').author).toBe("Channel 4 in Wales");
});

test("a comment's author and date are not the page's", () => {
  const comment = "<div id=comments><p class=author>Bo Den</p><time datetime=2024-03-05></time></div>";
  expect(metaOf(`<h1>Tides</h1>${STORY}${comment}`)).toMatchObject({ author: null, publishedAt: null });
});

test.each([
  ["2024-03-05T23:30:00", "2024-03-05T23:30:00.000Z"],
  ["2024-03-05 23:30:00.1234 -0500", "2024-03-06T04:30:00.123Z"],
  ["Tue, 05 Mar 2024 10:00:00 GMT", "2024-03-05T10:00:00.000Z"],
  ["Mar. 5, 2024 at 1:05 pm EST", "2024-03-05T18:05:00.000Z"],
  ["5. März 2024", "2024-03-05T00:00:00.000Z"],
  ["2024年3月5日", "2024-03-05T00:00:00.000Z"],
  ["03/05/2024", "2024-03-05T00:00:00.000Z"],
  ["20240305", "2024-03-05T00:00:00.000Z"],
  ["1709596800", "2024-03-05T00:00:00.000Z"],
  ["2024-02-30", undefined],
  ["1970-01-01T00:00:00Z", undefined],
  ["Issue 12", undefined],
])("%s is %s, in any time zone", (text, date) => {
  vi.stubEnv("TZ", "Pacific/Auckland");
  expect(dateIn(text)).toBe(date);
});

test("outside American English the day comes first", () => {
  expect(dateIn("03/05/2024", "en-GB")).toBe("2024-05-03T00:00:00.000Z");
});

test("every field is bounded", () => {
  const properties = Array.from({ length: 200 }, (_, at) => `<meta property=og:p${at} content=x>`).join("");
  const deep = `${'{"a":'.repeat(100)}1${"}".repeat(100)}`;
  const long = `<meta name=description content=${"d".repeat(5000)}><link rel=canonical href=/${"c".repeat(9000)}>`;
  const meta = metaOf(properties + long + script({ a: "a".repeat(500_000) }) + script(deep) + script({ b: 1 }));
  expect(meta).toMatchObject({ description: "d".repeat(2000), canonical: null, jsonLd: [{ b: 1 }] });
  expect(Object.keys(meta.openGraph)).toHaveLength(100);
});
