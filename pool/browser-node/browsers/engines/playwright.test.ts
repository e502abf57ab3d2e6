import { globSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { transform } from "esbuild";
import { expect, test } from "vitest";
import { asOneByteText, BUNDLE } from "./playwright.ts";

const folder = dirname(createRequire(import.meta.url).resolve("playwright-core"));
const meaningOf = async (source) => (await transform(source, { minifyWhitespace: true, legalComments: "none" })).code;

test("escaping changes how Playwright's bundles are written, and not what they mean", async () => {
  const bundles = globSync(join(folder, "lib/*.js")).filter((path) => BUNDLE.test(pathToFileURL(path).href));
  expect(bundles).toHaveLength(2);
  for (const path of bundles) {
    const source = readFileSync(path, "utf8");
    const escaped = asOneByteText(source);
    expect(Buffer.byteLength(escaped)).toBe(escaped.length);
    expect((await meaningOf(escaped)) === (await meaningOf(source)), path).toBe(true);
  }
});
