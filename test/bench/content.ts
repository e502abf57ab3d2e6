import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { inSite, listing, story, thread } from "../../pool/browser-node/content/main-content/testing/pages.ts";
import { toMarkdown } from "../../pool/browser-node/content/markdown.ts";
import { labelledPages, meansByType, wordF1 } from "../../scripts/main-content/labelled-pages.ts";
import { scoreMeta } from "./meta-score.ts";
import { notes, printRatio, printValue } from "./report.ts";

const TARGETS = { all: { atLeast: 0.865 }, article: { atLeast: 0.94 } };
const GROWTH = 10;

function timed<Value>(work: () => Value): [value: Value, cpuMs: number] {
  const before = process.cpuUsage();
  const value = work();
  const { user, system } = process.cpuUsage(before);
  return [value, (user + system) / 1000];
}

const mainOf = (convert, html: string, url = "https://site.test/", options = {}) =>
  convert({ documents: [{ html, url }], mainContent: true, ...options });

function growth(): void {
  for (const [name, build] of Object.entries({ story, thread, listing })) {
    const [small, large] = [1000, 1000 * GROWTH].map((size) => inSite(name, build(size)));
    const runs = Array.from({ length: 5 }, () =>
      [small, large].map((html) => timed(() => mainOf(toMarkdown, html))[1]),
    );
    const [ofSmall, ofLarge] = [runs.map(([ms]) => ms), runs.map(([, ms]) => ms)];
    printRatio(`CPU ms for a ${name} ${GROWTH} times as long`, ofLarge, "the short one", ofSmall, {
      atMost: 1.5 * GROWTH,
    });
  }
}

/** Scores main content and `meta` on a folder of labelled pages. `against` is another checkout, to compare CPU with. */
export async function content({ folder, against }: { folder?: string; against?: string }): Promise<void> {
  growth();
  if (!folder) {
    notes.push("The labelled pages are left out: name their folder after `content`.");
    return;
  }
  const other =
    against && (await import(pathToFileURL(resolve(against, "pool/browser-node/content/markdown.ts")).href));
  const scores: { type: string; score: number }[] = [];
  const contenders = [toMarkdown, other?.toMarkdown].filter(Boolean).map((convert) => ({ convert, cpuMs: 0 }));
  for (const { html, url, type, text } of labelledPages(folder)) {
    for (const each of scores.length % 2 ? contenders : contenders.toReversed())
      each.cpuMs += timed(() => mainOf(each.convert, html, url))[1];
    scores.push({ type, score: wordF1(mainOf(toMarkdown, html, url, { links: false, images: false }), text) });
  }
  const [ours, theirs] = contenders.map(({ cpuMs }) => [cpuMs / scores.length]);
  printRatio("Mean CPU ms a page", ours, "the other checkout", theirs, { atMost: 1.5 });
  for (const { name, mean } of meansByType(scores)) printValue(`F1, ${name}`, [mean], TARGETS[name.split(" ")[0]]);
  for (const [field, { labelled, right, givenWithoutLabel }] of Object.entries(scoreMeta(labelledPages(folder)))) {
    printValue(`Right ${field} (${labelled})`, [right]);
    printValue(`Pages without a labelled ${field} that get one`, [givenWithoutLabel]);
  }
  notes.push("F1 on pages that the model was fitted to flatters it. `npm run fit-content` can cross-validate.");
}
