import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { readList } from "./read.ts";

const [A, B, C] = ["https://a.example/one", "https://b.example/two", "https://c.example/?q=3"];
const MAP = "https://maps.example/@1.5,2.5,3z";
const WRAPPER = `https://proxy.example/?urls=${A},${B}`;

const read = (content, options?) => readList(Buffer.from(content), options);
function urls(content, options?) {
  const { entries, problems } = read(content, options);
  expect(problems).toEqual([]);
  return entries.map((entry) => entry.fields.url);
}

test.each([
  [`${A}, ${B}, ${C}`, [A, B, C]],
  [`${C},${B},${A},\n`, [C, B, A]],
  [`# shops\n${A}; ${B};${C}`, [A, B, C]],
  [`${A} ${B}  ${C}`, [A, B, C]],
  [`${A} | ${B} # two`, [A, B]],
  [`"${A}","${B}"`, [A, B]],
  [`['${A}', '${B}']`, [A, B]],
  [`Shops: ${A}, b.example/two`, [A, B]],
  ["a.example,b.example c.example", ["https://a.example/", "https://b.example/", "https://c.example/"]],
  [`${A}, ${B},\n${C}, ${A}\n`, [A, B, C, A]],
  [`${A}, ${B}, ${C}\n${A}\n`, [A, B, C, A]],
  [`${MAP}, ${A},${MAP}`, [MAP, A, MAP]],
  [`${A},page.html, ${B}`, [`${A},page.html`, B]],
  [`${WRAPPER}, ${C}`, [WRAPPER, C]],
])("URLs that share a line are read: %j", (text, expected) => expect(urls(text)).toEqual(expected));

test("what is not a run of URLs is left to be a table, a bad row or a doubt", () => {
  expect(urls(`${A}, First shop`)).toEqual([A]);
  expect(read(`${A}, oops, ${B}`).problems).toEqual([{ line: 1, message: '"oops" is not a URL' }]);
  expect(read("https://a.example/my file.pdf").problems[0].message).toContain("holds a space");
  expect(() => read(`${A}, ${B}\n${B}, ${C}`)).toThrow("--column");
  expect(() => read(WRAPPER)).toThrow("ambiguous");
  expect(urls(`${A}, ${B}`, { column: "2" })).toEqual([B]);
});

const SITEMAP = `<?xml version="1.0" encoding="UTF-8"?>
<urlset xmlns="http://www.sitemaps.org/schemas/sitemap/0.9" xmlns:image="http://www.google.com/schemas/sitemap-image/1.1">
  <!-- <url><loc>https://old.example/</loc></url> -->
  <url><loc>${C}&amp;r=&#52;</loc><image:image><image:loc>${A}.png</image:loc></image:image></url>
  <url><lastmod>2026-01-01</lastmod><loc>
    <![CDATA[${C}&amp=1]]>
  </loc></url>
</urlset>`;

test.each([
  ["plain", SITEMAP],
  ["gzipped", gzipSync(SITEMAP)],
  ["in UTF-16", Buffer.from(`\ufeff${SITEMAP}`, "utf16le")],
  ["with a prefix", SITEMAP.replace(/<(\/?)(urlset|url|loc)\b/g, "<$1sm:$2")],
])("a sitemap gives its pages and their lines, %s", (_, content) => {
  expect(read(content)).toMatchObject({
    problems: [],
    entries: [
      { line: 4, fields: { url: `${C}&r=4` } },
      { line: 5, fields: { url: `${C}&amp=1` } },
    ],
  });
});

test("a sitemap's own word on its encoding is taken", () => {
  const text = `<?xml version="1.0" encoding="ISO-8859-1"?><urlset><url><loc>${A}é</loc></url></urlset>`;
  for (const encoding of ["latin1", "utf8"]) expect(urls(Buffer.from(text, encoding))).toEqual([`${A}%C3%A9`]);
});

test.each([
  [`<sitemapindex><sitemap><loc>${A}.xml</loc></sitemap></sitemapindex>`, /sitemap index.*one\.xml/],
  [SITEMAP.slice(0, -30), /cut short/],
  ["<!DOCTYPE html><title>Not found</title>", /not a sitemap/],
  [gzipSync(SITEMAP).subarray(0, 50), /damaged/],
  [Buffer.concat(Array(65).fill(gzipSync(Buffer.alloc(2 ** 20)))), /over 64 MiB/],
  [Buffer.from(`${A}\x93\xfa\x96\x7b\x8c\xea`, "latin1"), /looks like Shift_JIS.*--encoding/],
])("a file that gives no pages says why (%#)", (content, message) => expect(() => read(content)).toThrow(message));

test.each([
  `/* Shops,\n   by size */\n["${A}", "${B}",]`,
  `//shops\n["${A}", "${B}"]`,
  `{"url": "${A}", "outputs": ["text",],} // first\n{"url": "${B}" /* second */}`,
])("a JSON list may have comments and trailing commas: %j", (text) => expect(urls(text)).toEqual([A, B]));
