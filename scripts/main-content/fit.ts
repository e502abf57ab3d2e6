import { createHash } from "node:crypto";
import { blockFeatures, type TermScores } from "../../pool/browser-node/content/main-content/features.ts";
import { type Model, scoreTerms, type TermModels } from "../../pool/browser-node/content/main-content/model.ts";
import { type Block, rangeSums } from "../../pool/browser-node/content/main-content/outline.ts";
import { type Page, ratio } from "../../pool/browser-node/content/main-content/page.ts";
import { blockTerms, pageTerms } from "../../pool/browser-node/content/main-content/terms.ts";
import type { Tag } from "../../pool/browser-node/content/tree/nodes.ts";
import { type Boosting, type Examples, fitForest } from "./boosting.ts";
import { labelBlocks } from "./labels.ts";
import { seededRandom } from "./random.ts";
import { type Regression, regressionOn, type TermExample } from "./regression.ts";

/** Articles come first, where the model looks for them. */
const PAGE_TYPES = ["article", "forum", "product", "collection", "listing", "service", "documentation"];
const INNER_FOLDS = 4;
const TERMS: Regression = { leastDomains: 10, rate: 0.3, decay: 0.003, leastWeight: 0.2 };
const TYPES: Regression = { leastDomains: 25, rate: 0.3, decay: 0.02, leastWeight: 0.6 };
const FOREST: Boosting = { trees: 300, leaves: 24, rate: 0.05, damping: 1, rowsPerTree: 15_000, featureShare: 0.25 };
/** One page in this many is shown to the forest as if it were in another language. */
const TRANSLATED_EVERY = 8;
/** Lighter blocks, nearly all of them links in menus, are drawn by chance and given this weight. */
const LEAST_WEIGHT = 0.002;

export interface Sample {
  page: Page;
  domain: string;
  type: string;
  /** By block. */
  targets: number[];
  /** By block: about how much of the page's score hangs on it. */
  weights: number[];
}

export const foldOf = (domain: string, folds: number, salt = ""): number =>
  createHash("sha256")
    .update(salt + domain)
    .digest()
    .readUInt32BE() % folds;

/** Some labels stop in the middle of a long text. Gives the blocks of which such a label says nothing. */
function unlabelledRange({ blocks, template, prose }: Page, targets: number[]): [first: number, last: number] {
  const groups = Map.groupBy(blocks.keys(), (at) => template((blocks[at] as Block).box));
  const proseOf = (group: number[], isContent: boolean): number =>
    group.reduce((sum, at) => sum + ((targets[at] as number) > 0.5 === isContent ? prose(at, at + 1) : 0), 0);
  const [story = []] = [...groups.values()].sort((a, b) => proseOf(b, true) - proseOf(a, true));
  const [kept, left] = [proseOf(story, true), proseOf(story, false)];
  return kept > 100 && left > 0.2 * kept + 100 ? [story[0] as number, story.at(-1) as number] : [0, -1];
}

/** The trees of all pages together would take 10 GB, and fitting needs none of them. */
function forgetTree(page: Page): void {
  const tag = { name: "", attribs: {} } as Tag;
  for (const box of page.boxes) box.tag = tag;
  for (const block of page.blocks) block.nodes = [];
  Object.assign(page.claims, structuredClone({ ...page.claims, body: tag }));
}

export function sampleOf(page: Page, { domain, type, text }: { domain: string; type: string; text: string }): Sample {
  forgetTree(page);
  const targets = labelBlocks(page.blocks, text);
  // Less than in proportion, so that headings and other short blocks are learned too.
  const sizes = page.blocks.map(({ words }) => words.length ** 0.8);
  const [content, all] = [targets, targets.map(() => 1)].map((shares) =>
    sizes.reduce((sum, size, at) => sum + size * (shares[at] as number), 0),
  );
  const scale = ratio(1, 0.8 * (content as number) + 0.2 * (all as number) + 20);
  const [first, last] = unlabelledRange(page, targets);
  const isDoubtful = (at: number): boolean =>
    !text.trim() || (at >= first && at <= last && (targets[at] as number) < 0.5);
  return { page, domain, type, targets, weights: sizes.map((size, at) => (isDoubtful(at) ? 0 : size * scale)) };
}

function nameExamples({ page, targets, weights }: Sample): TermExample[] {
  const [weight, content] = [rangeSums(weights), rangeSums(weights.map((each, at) => each * (targets[at] as number)))];
  const examples = new Map<string[], { weight: number; content: number }>();
  for (const { first, end, index } of page.boxes) {
    const sums = examples.get(page.names[index] as string[]) ?? { weight: 0, content: 0 };
    examples.set(page.names[index] as string[], {
      weight: sums.weight + weight(first, end),
      content: sums.content + content(first, end),
    });
  }
  return Array.from(examples, ([terms, sums]) => ({
    terms,
    target: ratio(sums.content, sums.weight),
    weight: 0.3 * Math.sqrt(Math.min(sums.weight, 1)),
  }));
}

function pathExamples({ page, targets, weights }: Sample): TermExample[] {
  const examples = page.boxes.map(({ index, parent }) => ({
    terms: page.names[index] as string[],
    target: 0,
    weight: 0,
    parent: parent?.index,
  }));
  for (const [at, { box }] of page.blocks.entries()) {
    const [example, weight] = [examples[box.index] as TermExample, weights[at] as number];
    example.target = ratio(example.target * example.weight + (targets[at] as number) * weight, example.weight + weight);
    example.weight += weight;
  }
  return examples;
}

const textExamples = ({ page, targets, weights }: Sample): TermExample[] =>
  page.blocks.map((block, at) => ({
    terms: blockTerms(block),
    target: targets[at] as number,
    weight: 0.1 * Math.sqrt(weights[at] as number),
  }));

function termFitter(samples: Sample[]): (chosen: number[]) => TermModels {
  const on = (examplesOf: (sample: Sample, at: number) => TermExample[], settings: Regression) =>
    regressionOn(
      samples.map((sample, at) => ({ domain: sample.domain, examples: examplesOf(sample, at) })),
      settings,
    );
  const [names, paths, texts] = [
    on(nameExamples, TERMS),
    on(pathExamples, { ...TERMS, rate: 0.1 }),
    on(textExamples, { ...TERMS, leastDomains: 30 }),
  ];
  const terms = samples.map(({ page }) => pageTerms(page.url, page.claims, page.names, page));
  const types = PAGE_TYPES.map((name) =>
    on(({ type }, at) => [{ terms: terms[at] as string[], target: Number(type === name), weight: 1 }], TYPES),
  );
  return (chosen) => ({
    names: names(chosen),
    paths: paths(chosen),
    texts: texts(chosen),
    types: types.map((fitType) => fitType(chosen)),
  });
}

/** The page as the term models would see it in a language that they do not know. */
function translated(page: Page): Page {
  const disguise = (words: string[]): string[] => words.map((word) => (word < ":" ? word : `${word}zz`));
  const blocks = page.blocks.map((block) => ({ ...block, words: disguise(block.words) }));
  return { ...page, blocks, claims: { ...page.claims, titles: page.claims.titles.map(disguise) } };
}

function addExamples(examples: Examples, { page, targets, weights }: Sample, scores: TermScores): void {
  const describe = blockFeatures(page, scores);
  const random = seededRandom(weights.length);
  for (const [at, weight] of weights.entries()) {
    if (random() * LEAST_WEIGHT >= weight) continue;
    examples.rows.push(Float32Array.from(describe(at)));
    examples.targets.push(targets[at] as number);
    examples.weights.push(Math.max(weight, LEAST_WEIGHT));
  }
}

/** Gives a function that fits a model to any choice of the samples. */
export function modelFitter(samples: Sample[]): (chosen: number[]) => Model {
  const fitTerms = termFitter(samples);
  return (chosen) => {
    const examples: Examples = { rows: [], targets: [], weights: [] };
    // The forest learns from what the term models say of domains that they have not seen, as it will be in use.
    for (const held of Map.groupBy(chosen, (at) =>
      foldOf((samples[at] as Sample).domain, INNER_FOLDS, "inner"),
    ).values()) {
      const models = fitTerms(chosen.filter((at) => !held.includes(at)));
      for (const at of held) {
        const sample = samples[at] as Sample;
        addExamples(
          examples,
          sample,
          scoreTerms(at % TRANSLATED_EVERY === 0 ? translated(sample.page) : sample.page, models),
        );
      }
    }
    return { ...fitTerms(chosen), forest: fitForest(examples, FOREST) };
  };
}
