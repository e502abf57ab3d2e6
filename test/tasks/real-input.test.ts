import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { hasPythonDocs, PYTHON_DOCS, type Site, startSite, type TestAccount } from "../support/index.ts";
import { useSharedStack } from "../support/shared-stack.ts";

const stack = await useSharedStack();

describe.skipIf(!hasPythonDocs)("the Python documentation", () => {
  let account: TestAccount;
  let docs: Site;

  beforeAll(async () => {
    docs = await startSite({}, { folder: PYTHON_DOCS });
    account = await stack.createAccount();
  });
  afterAll(() => docs?.stop());

  test("its search gives the results that JavaScript builds", async () => {
    const { error, result } = await account.run({
      url: `${docs.url}/search.html?q=dataclass`,
      waitFor: { texts: ["Search finished"] },
      outputs: ["text", "links"],
      timeoutMs: 100_000,
    });
    expect(error).toBeNull();
    expect(result.text).toMatch(/found \d+ page\(s\) matching/);
    expect(result.links).toContainEqual({
      url: `${docs.url}/library/dataclasses.html#dataclasses.dataclass`,
      text: "dataclasses.dataclass",
    });
  });

  test("a page gives its text, absolute links and a screenshot", async () => {
    const { error, result } = await account.run({
      url: `${docs.url}/library/json.html`,
      outputs: ["html", "text", "links", "screenshot"],
      screenshot: { fullPage: true },
      timeoutMs: 100_000,
    });
    expect(error).toBeNull();
    expect(result.title).toMatch(/^json — JSON encoder and decoder/);
    expect(result.html).toContain('<section id="module-json">');
    expect(result.text).toContain(">>> import json\n>>> json.dumps(['foo', {'bar': ('baz', None, 1.0, 2)}])");
    expect(result.text).not.toMatch(/<span|DOCUMENTATION_OPTIONS/);
    expect(result.links).toContainEqual({ url: `${docs.url}/library/pickle.html#module-pickle`, text: "pickle" });
    expect(result.links.filter(({ url }) => !URL.canParse(url))).toEqual([]);
    const image = Buffer.from(await (await fetch(result.screenshot.url)).arrayBuffer());
    expect(image).toHaveLength(result.screenshot.bytes);
    expect(image.readUInt32BE(20), "the height of the PNG").toBeGreaterThan(8000);
  });

  test("auto takes a browser for its search, and none for a page", async () => {
    const search = await account.run({ url: `${docs.url}/search.html?q=dataclass`, mode: "auto", timeoutMs: 100_000 });
    const page = await account.run({ url: `${docs.url}/library/json.html`, mode: "auto" });
    expect([search.mode, search.credits, page.mode, page.credits]).toEqual(["browser", 5, "http", 1]);
    expect(page.result.title).toMatch(/^json — JSON encoder and decoder — Python/);
  });

  test.each(["http", "browser"])("a page's main content becomes Markdown in %s mode", async (mode) => {
    const request = {
      url: `${docs.url}/library/json.html`,
      mode,
      outputs: ["markdown"],
      markdown: { mainContent: true },
    };
    const { markdown } = (await account.run({ ...request, timeoutMs: 100_000 })).result;
    expect(markdown).toMatch(/^# \[`json`\]\(\S+\) — JSON encoder and decoder\n/);
    expect(markdown).toContain("```python3\n>>> import json\n>>> json.dumps(['foo', {'bar': ('baz', None, 1.0, 2)}])");
    expect(markdown).toContain("| JSON | Python |\n| --- | --- |\n| object | dict |");
    expect(markdown).toContain(`[\`pickle\`](${docs.url}/library/pickle.html#module-pickle)`);
    expect(markdown).not.toMatch(/Previous topic|Report a Bug|¶/);
  });
});
