import { expect, test } from "vitest";
import { toMarkdown } from "./markdown.ts";
import { readSource } from "./source.ts";
import { inThread } from "./thread-pool.ts";

const url = "https://site.test/a/";
const markdownOf = (html, mainContent = false) => toMarkdown({ documents: [{ html, url }], mainContent });

test.each([
  ["$1,299.50", 1299.5],
  ["1.299,50 €", 1299.5],
  ["1\u202f299 kr", 1299],
  ["1,234,567", 1234567],
  ["0,125", 0.125],
  ["−$5", -5],
  ["4.5 out of 5.", 4.5],
  ["SKU-12", 12],
  ["USD30", 30],
  ["1e3", 1000],
  ["none", null],
])("the number in %j is %j", (source, number) => {
  const job = { source, url, kind: "text", outputs: [], extract: { n: { type: "number" } }, mayEscalate: false };
  expect(readSource(job).extract.n).toBe(number);
});

test.each([
  ['<ol start="9"><li>a<ul><li>b</ul><li>c</ol>', "9. a\n   - b\n10. c"],
  ['<ul><li><input type="checkbox" checked>done</ul>', "- [x] done"],
  ['<a href="b"><h2>Card</h2><p>Text</p></a>', "[Card Text](https://site.test/a/b)"],
  ['<a href="javascript:go()">Go</a> <del>old</del>', "Go ~~old~~"],
  ["<pre>```\n&lt;b></pre>", "````\n```\n<b>\n````"],
  ['<img src="data:," data-src="/real.png" alt="A">', "![A](https://site.test/real.png)"],
  ["<table><tr><td><h1>Layout</h1><td>Side</table>", "# Layout\n\nSide"],
  [
    '<table><tr><td><td>B<tr><td rowspan="2">1<td><p>2<p>3<tr><td>4</table>',
    "|  | B |\n| --- | --- |\n| 1 | 2<br>3 |\n|  | 4 |",
  ],
])("%s becomes Markdown", (html, markdown) => {
  expect(markdownOf(html)).toBe(markdown);
});

test("long tables and runs of paragraphs keep their shape", () => {
  expect(markdownOf(`<table>${"<tr><td>a<td>b".repeat(250)}</table>`)).toBe(
    `| a | b |\n| --- | --- |${"\n| a | b |".repeat(249)}`,
  );
  expect(markdownOf("<p>a</p>b <i>c</i>".repeat(250))).toBe(Array(250).fill("a\n\nb *c*").join("\n\n"));
});

test("without a landmark, the main content is the body less its furniture", () => {
  const html =
    '<header>Site</header><div class="sidebar">Links</div><article><header>Title</header>Story</article><article>Next</article>';
  expect(markdownOf(html, true)).toBe("Title\n\nStory\n\nNext");
});

test("a conversion that is stopped gives its reason, and the next one works", async () => {
  const convert = (html, signal) => inThread("markdown", { documents: [{ html, url }] }, signal);
  await expect(convert("<div>".repeat(1e6), AbortSignal.timeout(200))).rejects.toMatchObject({ name: "TimeoutError" });
  expect(await convert("<h1>Next</h1>", new AbortController().signal)).toBe("# Next");
});
