import { describe, expect, test } from "vitest";
import { CODE, IMAGES, MATH, PAGE_IN_PARTS, PARTS, WORDS } from "../../../test/tasks/markdown-cases.ts";
import { readSource } from "./source.ts";

const url = "https://site.test/";
const read = (source, markdown = {}, more = {}) =>
  readSource({ source, url, kind: "html", outputs: ["markdown", "images"], markdown, mayEscalate: false, ...more });
const markdownOf = (source, options) => read(source, options).markdown;

test.each([...CODE, ...MATH, ...WORDS])("%s", (_name, html, markdown) => {
  expect(markdownOf(html)).toBe(markdown.replaceAll("SITE/", url));
});

test.each(IMAGES)("the real image is found %s", (_name, html, file) => {
  expect(read(html)).toMatchObject({ markdown: `![A](${url}${file})`, images: [{ url: url + file }] });
});

describe("options", () => {
  test.each(PARTS)("%j", (options, markdown) => {
    expect(markdownOf(PAGE_IN_PARTS, options)).toBe(markdown.replaceAll("SITE/", url));
  });

  test("a selector that is invalid, or XPath, is named", () => {
    expect(() => read("<p>", { exclude: ["p["] })).toThrow('"p[" is not valid CSS');
    expect(() => read("<p>", { include: ["//p"] })).toThrow('"//p" is XPath');
  });

  test("an auto task goes to a browser if scripts may add what include names", () => {
    const page = `<p>${"Words of a complete page. ".repeat(200)}`;
    const auto = (source) => read(source, { include: [".late"] }, { mayEscalate: true });
    expect(auto(`${page}<script src=a.js></script>`)).toBeNull();
    expect(auto(page).markdown).toBe("");
  });

  test("what is excluded from the Markdown stays in the other outputs", () => {
    const values = read("<p>a<p class=b>b", { exclude: [".b"] }, { outputs: ["markdown", "text"] });
    expect(values).toMatchObject({ markdown: "a", text: "a\n\nb" });
  });

  test("a page with words has main content", () => {
    expect(markdownOf("<nav>Only a menu</nav><main></main>", { mainContent: true })).toBe("Only a menu");
  });
});

describe("bounds", () => {
  test("margins stop growing in deep quotations", () => {
    const lines = markdownOf("<blockquote>a".repeat(200)).split("\n");
    expect(lines.at(-1)).toBe(`${"> ".repeat(20)}a`);
  });

  test("one wide row does not widen every other", () => {
    const lines = markdownOf(`<table><tr>${"<td>a".repeat(500)}${"<tr><td>b".repeat(3)}</table>`).split("\n");
    expect(lines.map((line) => line.split("|").length - 2)).toEqual([500, 500, 100, 100, 100]);
  });

  test("a formula that is too long to convert keeps its symbols", () => {
    expect(markdownOf(`<math>${"<mi>x</mi>".repeat(20_000)}</math>`)).toBe(`$${"x ".repeat(20_000).trim()}$`);
  });
});
