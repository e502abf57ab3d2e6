// npm run fit-content -- FOLDER [--cross-validate [--out FILE]]. docs/main-content.md has the method.
import { appendFileSync, writeFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { keepMainContent } from "../../pool/browser-node/content/main-content/index.ts";
import { MODEL_FILE, writeModel } from "../../pool/browser-node/content/main-content/model.ts";
import { readPage } from "../../pool/browser-node/content/main-content/page.ts";
import { convertTree } from "../../pool/browser-node/content/markdown/convert.ts";
import { parse } from "../../pool/browser-node/content/tree/parse.ts";
import { foldOf, modelFitter, sampleOf } from "./fit.ts";
import { labelledPages, meansByType, wordF1 } from "./labelled-pages.ts";

const FOLDS = 5;

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: { "cross-validate": { type: "boolean" }, out: { type: "string" } },
});
const [folder] = positionals;
if (!folder) {
  console.error("Usage: npm run fit-content -- FOLDER [--cross-validate [--out FILE]]");
  process.exit(2);
}

/** All of a site's hosts count as one. */
function domainOf(url: string): string {
  const host = URL.parse(url)?.hostname ?? url;
  return /[^.]+\.((co|com|org|gov|ac|net|edu)\.\w\w|[^.]+)$/.exec(host)?.[0] ?? host;
}

const pages = [...labelledPages(folder)];
const samples = pages.map((page) =>
  sampleOf(readPage(parse(page.html, page.url)), { ...page, domain: domainOf(page.url) }),
);
const fitModel = modelFitter(samples);

if (options["cross-validate"]) {
  const scores: { type: string; score: number }[] = [];
  if (options.out) writeFileSync(options.out, "");
  for (let fold = 0; fold < FOLDS; fold++) {
    const isHeld = (url: string): boolean => foldOf(domainOf(url), FOLDS) === fold;
    const model = fitModel(pages.flatMap(({ url }, at) => (isHeld(url) ? [] : [at])));
    for (const { id, url, type, html, text } of pages.filter((page) => isHeld(page.url))) {
      const parsed = parse(html, url);
      const main = keepMainContent(parsed, model);
      scores.push({ type, score: wordF1(convertTree(main, url, { links: false, images: false }), text) });
      if (options.out) appendFileSync(options.out, `${JSON.stringify({ id, markdown: convertTree(main, url) })}\n`);
    }
    console.error(`Fold ${fold + 1} of ${FOLDS} is scored.`);
  }
  for (const { name, mean } of meansByType(scores)) console.log(`${name}: ${mean.toFixed(3)}`);
} else writeFileSync(MODEL_FILE, `${writeModel(fitModel([...pages.keys()]))}\n`);
