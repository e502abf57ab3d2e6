import { describe, expect, test } from "vitest";
import { toMarkdown } from "../markdown.ts";
import { FURNITURE, inSite, listing, paragraphs, product, prose, story, thread } from "./testing/pages.ts";

const mainOf = (html) => toMarkdown({ documents: [{ html, url: "https://site.test/page" }], mainContent: true });
const wholeOf = (html) => toMarkdown({ documents: [{ html, url: "https://site.test/page" }] });

function expectContent(markdown, parts) {
  expect
    .soft(
      parts.filter((part) => !markdown.includes(part)),
      "lost",
    )
    .toEqual([]);
  expect
    .soft(
      FURNITURE.filter((part) => markdown.includes(part)),
      "furniture",
    )
    .toEqual([]);
}

describe.each([
  ["no landmark", (content) => `<div>${content}</div>`],
  ["<main>", (content) => `<main>${content}</main>`],
  ["<article>", (content) => `<article>${content}</article>`],
  ["an empty <main> before it", (content) => `<main></main><div id="content">${content}</div>`],
  [
    "a dialog for its first <main>",
    (content) =>
      `<div role="dialog"><main><h2>Weekly letter</h2><p>Join us today.</p></main></div><main>${content}</main>`,
  ],
])("with %s", (_, wrap) => {
  test.each([1, 3, 20])("a story of size %i comes whole, and alone", (size) => {
    const markdown = mainOf(inSite("Reading the tide", wrap(story(size))));
    expect(markdown.replace("\n\nThe lower quay", "")).toBe(wholeOf(story(size)).replace("\n\nThe lower quay", ""));
  });

  test.each([2, 6, 25])("all %i posts of a thread stay", (posts) => {
    const wanted = Array.from({ length: posts }, (_, at) => prose(at, 1 + (at % 3)));
    expectContent(mainOf(inSite("Which anchor for mud?", wrap(thread(posts)))), ["Which anchor for mud?", ...wanted]);
  });

  test.each([1, 4])("a product with %i paragraphs keeps its price and details", (size) => {
    const markdown = mainOf(inSite("Brass tide clock", wrap(product(size))));
    expectContent(markdown, ["# Brass tide clock", "$89.00", prose(size), "## Specifications", "| Weight | 900 g |"]);
  });

  test.each([3, 12, 40])("all %i items of a listing stay, with their links and prices", (items) => {
    const wanted = Array.from({ length: items }, (_, at) => [
      `model ${at}](https://site.test/p/${at})`,
      `$${40 + at}.00`,
    ]);
    expectContent(mainOf(inSite("Tide clocks", wrap(listing(items)))), ["# Tide clocks", ...wanted.flat()]);
  });
});

test("a story in another language is found too", () => {
  const sentence = (at) =>
    `<p>港の管理人は一日に二回水位を読み、その数字を古い台帳に書き込みます。大潮は新月と満月のあとに来て、強い風が吹くと${at}番の岸壁は水につかります。</p>`;
  const content = `<h1>潮を読む</h1>${Array.from({ length: 12 }, (_, at) => sentence(at)).join("")}`;
  expect(mainOf(inSite("潮を読む", `<div>${content}</div>`))).toBe(wholeOf(content));
});

test("comments and teasers under a story go", () => {
  const comments = `<div id="comments"><h2>3 comments</h2>${'<div class="comment"><b>Ann</b><p>Thanks for this, I loved reading it and will share it with my crew.</p></div>'.repeat(3)}</div>`;
  const related = `<div class="related-posts"><h2>Related</h2><a href="/a">Why the moon matters</a><p>A look at the sky and the sea…</p></div>`;
  const content = `<h1>Reading the tide</h1>${paragraphs(1, 10)}`;
  expect(mainOf(inSite("Reading the tide", `<main><article>${content}</article>${related}${comments}</main>`))).toBe(
    wholeOf(content),
  );
});

test("a recipe for cookies is no consent notice", () => {
  const html = inSite(
    "Oat cookies",
    `<div class="cookie-recipe"><h1>Oat cookies</h1><p>Bake the cookies for ten minutes.</p></div>`,
  );
  expect(mainOf(html)).toBe("# Oat cookies\n\nBake the cookies for ten minutes.");
});

test("formulas and numbered code stay whole in a long text", () => {
  const content = `<h1>Sums</h1>${paragraphs(1, 5)}<div class="math"><math display="block"><mfrac><mi>a</mi><mn>2</mn></mfrac></math></div>
<script type="math/tex; mode=display">x^2</script><div class="highlight"><table><tr><td class="gutter"><pre>1\n2</pre><td class="code"><pre>if tide:\n    sail()</pre></table></div>${paragraphs(9, 5)}`;
  expect(mainOf(inSite("Sums", `<div>${content}</div>`))).toBe(wholeOf(content));
});

test.each([
  ["<nav><a href=/a>Only a menu</a></nav>", "Only a menu"],
  ["<footer>Only a footer</footer>", "Only a footer"],
  ["<main>→</main><aside>Beside</aside>", "Beside"],
  ['<div role="dialog">Sign in</div>', "Sign in"],
  [`<nav>${"<a href=/a>One of many links</a><br><br>".repeat(400)}</nav>`, "One of many links"],
])("a page with words never comes back empty: %#", (html, words) => {
  expect(mainOf(html)).toContain(words);
});

test("closed panels and a page that hides until it has loaded are read, but other hidden text is not", () => {
  const panel = '<div role="tabpanel" hidden><p>Ships in two days.</p></div><p hidden>Secret</p>';
  expect(mainOf(`<main><h1>Clock</h1>${panel}</main>`)).toBe("# Clock\n\nShips in two days.");
  expect(mainOf(`<p>Loading</p><div style="display:none"><h1>Tide</h1>${paragraphs(1, 6)}</div>`)).toContain(prose(6));
  expect(mainOf(`<h1>Sign in</h1><div class="modal" hidden>${paragraphs(1, 6)}</div>`)).toBe("# Sign in");
});

test.each([
  '<div id="consent-bar" class="cc-window">This website stores data on your device, as most others do. <button>OK</button></div>',
  '<div style="position: fixed; bottom: 0">Wir verwenden Cookies, um diese Seite für Sie besser zu machen.</div>',
  '<div style="position: fixed">Chat with us</div>',
  '<div class="modal"><main><h1>Join</h1><p>Get our letter every week.</p></main></div>',
  '<main aria-modal="true">Choose your country from the list.</main>',
  '<main><div class="spinner">Loading</div></main>',
])("a short page loses %s", (extra) => {
  const content = "<article><h1>Tides</h1><p>The tide comes in twice a day.</p></article>";
  expect(mainOf(extra + content)).toBe("# Tides\n\nThe tide comes in twice a day.");
});
