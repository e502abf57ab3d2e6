import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { type Site, startSite, type TestAccount } from "../support/index.ts";
import { useSharedStack } from "../support/shared-stack.ts";
import { tierOf } from "../support/tiers.ts";
import { WAYS } from "./fixtures.ts";
import { CODE, IMAGES, MATH, PAGE_IN_PARTS, PARTS, WORDS } from "./markdown-cases.ts";

const CASES = [...CODE, ...MATH, ...WORDS, ...IMAGES.map(([name, html, file]) => [name, html, `![A](SITE/${file})`])];
const HEAD = `<!doctype html><html lang=en-GB><meta name=author content="Ada Fox"><link rel=canonical href=/cases>
<script type="application/ld+json">{"@type":"Article","datePublished":"2024-03-05"}</script>`;

const stack = await useSharedStack();
let account: TestAccount;
let site: Site;

beforeAll(async () => {
  site = await startSite({
    "/cases": HEAD + CASES.map(([, html]) => `<section>${html}</section>`).join("<hr>"),
    "/parts": PAGE_IN_PARTS,
    "/styled": `<style>.box { display: inline-block } .row { display: flex } .line { display: block } .off { display: none } .gap { margin-left: 8px }</style>
      <p><span class=box>red</span><span class=box>fox</span><span class=off>no</span> cub<span class=gap>den</span></p>
      <div class=row><span>grey</span><span>wolf</span></div><h2><span class=line>two</span><span class=line>lines</span></h2>
      <iframe srcdoc="Framed"></iframe>`,
    "/responsive": '<img src=small.png srcset="wide.png 1x, dense.png 2x">',
  });
  account = await stack.createAccount();
});
afterAll(() => site?.stop());

const located = (markdown) => markdown.replaceAll("SITE/", `${site.url}/`);

for (const { name, way } of WAYS) {
  describe(`with ${name}`, tierOf(way.engine), () => {
    const run = (path, request) => account.run({ ...way, url: site.url + path, outputs: ["markdown"], ...request });

    test("code, mathematics, words, images and metadata keep their meaning", async () => {
      const { result } = await run("/cases", { outputs: ["markdown", "images", "meta"] });
      expect(result.markdown.split("\n\n---\n\n")).toEqual(CASES.map(([, , markdown]) => located(markdown)));
      expect(result.images.filter(({ alt }) => alt === "A").map(({ url }) => url)).toEqual(
        IMAGES.map(([, , file]) => `${site.url}/${file}`),
      );
      expect(result.meta).toMatchObject({
        author: "Ada Fox",
        publishedAt: "2024-03-05T00:00:00.000Z",
        language: "en-GB",
        canonical: `${site.url}/cases`,
      });
    });

    test("selectors choose the parts, and a wrong one is named", async () => {
      const [options, markdown] = PARTS[1];
      expect((await run("/parts", { markdown: options })).result.markdown).toBe(markdown);
      expect((await run("/parts", { markdown: { exclude: ["p["] } })).error).toMatchObject({
        code: "action_failed",
        details: { reason: "invalid_selector", selector: "p[" },
      });
    });

    if (way.mode === "http") return;
    test("images gives the file that the browser chose", async () => {
      const { result } = await run("/responsive", { outputs: ["images"] });
      expect(result.images).toMatchObject([{ url: `${site.url}/wide.png` }]);
    });

    test("the markdown action takes the options, and style sheets set words apart", async () => {
      const actions = [
        ...PARTS.map(([options]) => ({ type: "markdown", ...options })),
        { type: "markdown", selector: "ol", exclude: ["body.shop .x"] },
        { type: "navigate", url: `${site.url}/styled` },
        { type: "markdown", exclude: ["iframe"] },
      ];
      const { result } = await run("/parts", { actions });
      expect(result.actions.map(({ value }) => value).filter((value) => typeof value === "string")).toEqual([
        ...PARTS.map(([, markdown]) => located(markdown)),
        "1. Two",
        "red fox cub den\n\ngrey wolf\n\n## two lines",
      ]);
      expect(result.markdown).toMatch(/lines\n\nFramed$/);
    });
  });
}
