import { expect, test } from "vitest";
import { toMarkdown } from "../markdown.ts";

const markdownOf = (html, mainContent) =>
  toMarkdown({
    documents: [{ html: html.startsWith("<noscript") ? html : `<body>${html}`, url: "https://site.test/" }],
    mainContent,
  });
const boundary = (id, fallback) => `<!--$?--><template id="${id}"></template>${fallback}<!--/$-->`;

test.each([
  ["without a placeholder", '<div hidden id="S:0"><p>Late</p></div>', "Late"],
  [
    "in the place of its fallback",
    `<p>A</p>${boundary("B:0", "<p>Loading</p>")}<p>Z</p><div hidden id="S:0"><p>Late</p></div>`,
    "A\n\nLate\n\nZ",
  ],
  [
    "where its script says",
    `${boundary("B:0", `Loading<!--$-->more<!--/$-->`)}<p>Z</p><div hidden id="S:a"><p>Late</p></div><script>$RC("B:0","S:a")</script>`,
    "Late\n\nZ",
  ],
  [
    "nested, in any order",
    `${boundary("B:0", "…")}<div hidden id="S:2"><p>Last</p></div><div hidden id="S:0"><p>Outer</p>${boundary("B:1", "…")}<template id="P:2"></template></div><div hidden id="S:1"><p>Inner</p></div>`,
    "Outer\n\nInner\n\nLast",
  ],
  [
    "as rows",
    `<table><tbody><tr><th>A<th>B</tr>${boundary("B:0", "")}</tbody></table><table hidden><tbody id="S:0"><tr><td>1<td>2</tbody></table>`,
    "| A | B |\n| --- | --- |\n| 1 | 2 |",
  ],
  ["that holds its own placeholder", `<div hidden id="S:0"><p>Late</p>${boundary("B:0", "")}</div>`, "Late"],
])("streamed React content is read %s", (_, html, markdown) => {
  expect(markdownOf(html, false)).toBe(markdown);
  expect(markdownOf(html, true)).toBe(markdown);
});

test.each([
  [
    '<nav><a href="/">Forum</a></nav><div id="app"></div><noscript><div class="post"><p>First post</p></div></noscript>',
    true,
  ],
  ["<noscript><p>First post</p></noscript>", true],
  [
    '<div id="app">Loading</div><noscript><h1>Which browser runs JavaScript best?</h1><p>First post</p><p>Second post</p></noscript>',
    true,
  ],
  ['<div id="app"></div><noscript>First post: you need to enable JavaScript to run this app.</noscript>', false],
  ["<p>A page that has its own text.</p><noscript>First post</noscript>", false],
])("<noscript> is read only if it holds the page: %s", (html, isRead) => {
  expect(markdownOf(html, false).includes("First post")).toBe(isRead);
});
