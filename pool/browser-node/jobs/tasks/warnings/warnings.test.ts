import { expect, test } from "vitest";
import { taskRequestSchema } from "../../../../../protocol/tasks.ts";
import type { Warning } from "../../../../../protocol/warnings.ts";
import { emptyWithoutBrowser } from "./empty-content.ts";
import { finalWarnings } from "./final-list.ts";
import { ignoredOptions } from "./ignored-options.ts";

const url = "https://site.example/";
const taskOf = (fields: object) => taskRequestSchema.parse({ url, ...fields });
const viewport = { width: 800, height: 600 };

test.for([
  [{}, "http", []],
  [{ screenshot: {}, block: [], waitUntil: "load", locale: "de" }, "http", []],
  [{ viewport, block: ["image"], waitUntil: "networkidle" }, "browser", []],
  [{ outputs: ["text"], document: { maxPages: 1 }, markdown: { links: false } }, "browser", ["markdown"]],
  [{ pdf: { landscape: true }, document: { maxPages: 1 } }, "browser", ["pdf", "document"]],
  [{ mode: "auto", viewport, block: ["image"], waitUntil: "settled" }, "http", ["viewport", "block", "waitUntil"]],
] as const)("%j run as %s ignores %j", ([fields, mode, names]) => {
  expect(ignoredOptions(taskOf(fields), mode).map(({ message }) => message.split(" ")[2])).toEqual(names);
});

test("a profile's identity is no option of the task's", () => {
  expect(ignoredOptions({ ...taskOf({ viewport }), profileAccess: { id: "p", key: "" } }, "http")).toEqual([]);
});

test.for([
  [{}, { html: "<!doctype html><title>App</title><!-- <p>a --><div id=root>&nbsp;</div><script>a<b</script>" }, true],
  [{}, { html: "<noscript>Turn it on</noscript><p>Loading...</p>" }, true],
  [{}, { html: "<p>0" }, false],
  [{}, { html: "<p>日本語" }, false],
  [{}, { html: "<img src=a.png>" }, false],
  [{}, { html: "<p>Loading docks for hire" }, false],
  [{}, { html: "<div>".repeat(1e6) }, false],
  [{}, { html: '<a b="c"/>', headers: { "content-type": "text/xml" } }, false],
  [{ method: "HEAD" }, { html: "" }, false],
  [{ outputs: ["cookies"] }, {}, false],
  [{ outputs: ["markdown", "text"] }, { markdown: " \n", text: "Words" }, true],
  [{ outputs: ["text"] }, { text: "You need to enable JavaScript to run this app." }, true],
  [{ outputs: ["text"] }, { text: "How to live without JavaScript" }, false],
  [{ outputs: ["text"] }, { text: "{}" }, false],
  [{ extract: { a: "a", b: "b" } }, { html: "<p>Words", extract: { a: null, b: [] } }, true],
  [{ extract: { a: "a", b: "b" } }, { html: "<meta>", extract: { a: null, b: 0 } }, false],
] as const)("emptiness, case %#", ([fields, values, isEmpty]) => {
  const result = { url, statusCode: 200, headers: {}, requestHeaders: {}, title: "", engine: null, matched: null };
  expect(emptyWithoutBrowser(taskOf(fields), { ...result, ...values })).toHaveLength(Number(isEmpty));
});

test("warnings are distinct and bounded, and emptiness is told only if nothing else explains it", () => {
  const flood = Array.from({ length: 100 }, (_, at): Warning => ({ code: "truncated", message: `${at >> 1}` }));
  const empty: Warning = { code: "empty_content", message: "x".repeat(1e6) };
  const scan: Warning = { code: "no_text_layer", message: "A scan." };
  const kept = finalWarnings([...flood, empty]).map(({ message }) => message);
  expect(kept).toEqual([..."0123456789", `${"x".repeat(1999)}…`]);
  expect(finalWarnings([empty, scan])).toEqual([scan]);
});
