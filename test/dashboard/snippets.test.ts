import { execFileSync, spawnSync } from "node:child_process";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { FIRST_DRAFT, requestOf } from "../../dashboard/pages/playground/draft.ts";
import { snippet } from "../../dashboard/pages/playground/snippets.ts";

const extract = { "unit price": { selector: `a[title="it's $HOME"]`, all: false }, empty: {}, "1st": "h1" };
const actions = [{ type: "request", url: "https://site.example/", body: { none: null, word: "true", list: [] } }];
const draft = {
  ...FIRST_DRAFT,
  url: "site.example",
  mainContent: true,
  exclude: ":is(a, b), .ad",
  waitUntil: "settled" as const,
  extract: JSON.stringify(extract),
  actions: JSON.stringify(actions),
  proxy: " user:p'a\"ss\\`@proxy.example:8080 ",
};
const request = {
  url: "https://site.example",
  outputs: ["screenshot", "markdown"],
  markdown: { mainContent: true, exclude: [":is(a, b), .ad"] },
  waitUntil: "settled",
  actions,
  extract,
  proxy: draft.proxy.trim(),
};
const code = (language) => snippet(language, "https://gateway.example", requestOf(draft));

test("the curl and TypeScript snippets hold the form's request", () => {
  const printLastArgument = 'curl() { for last; do :; done; printf %s "$last"; }';
  expect(JSON.parse(String(execFileSync("sh", ["-c", `${printLastArgument}\n${code("curl")}`])))).toEqual(request);
  expect(runInNewContext(/foxgate\.run(\(.*\n\}\))/s.exec(code("typescript"))[1])).toEqual(request);
});

test.skipIf(spawnSync("python3", ["--version"]).status !== 0)("so does the Python snippet", () => {
  const program = `${code("python").split("\nheaders =")[0]}\nprint(json.dumps(body))`;
  expect(JSON.parse(String(execFileSync("python3", ["-c", program])))).toEqual(request);
});

test("what the mode or the outputs rule out is left out", () => {
  const sent = requestOf({ ...draft, mode: "http", outputs: ["console", "meta"], actions: "not JSON" });
  expect(sent).toEqual({ url: request.url, mode: "http", outputs: ["meta"], extract, proxy: request.proxy });
});

test.each([
  [{ extract: "title: h1" }, /^Extract is not valid JSON: .+ like \{/],
  [{ extract: "[]" }, /^Extract must be an object/],
  [{ extract: "null" }, /^Extract must be an object/],
  [{ actions: '{"type": "title"}' }, /^Actions must be a list/],
])("%j is refused with the field's name and an example", (fields, message) => {
  expect(() => requestOf({ ...draft, ...fields })).toThrow(message);
});
