import { blockFeatures, type TermScores } from "./features.ts";
import { type Page, ratio } from "./page.ts";
import { blockTerms, pageTerms } from "./terms.ts";

/** A weight for each term. That of "" is the bias. */
export type Weights = Map<string, number>;
/**
 * Decision trees, as their nodes in preorder. A split is a feature's number, the value up to which it goes left, and
 * the length of its left branch. A leaf is -1 and its value.
 */
export type Forest = number[][];

export interface TermModels {
  names: Weights;
  paths: Weights;
  texts: Weights;
  /** One for each type of page. The first is for articles. */
  types: Weights[];
}

export interface Model extends TermModels {
  forest: Forest;
}

export const logistic = (score: number): number => 1 / (1 + Math.exp(-score));

/** Scaled so that a long list does not outweigh a short one. */
export const termScale = (count: number): number => 1 / Math.sqrt(Math.max(count, 1));

function weigh(weights: Weights, terms: string[]): number {
  let sum = 0;
  for (const term of terms) sum += weights.get(term) ?? 0;
  return sum * termScale(terms.length);
}

export function scoreTerms(page: Page, { names, paths, texts, types }: TermModels): TermScores {
  const weighNames = (weights: Weights): number[] => {
    const known = new Map(Array.from(new Set(page.names), (terms) => [terms, weigh(weights, terms)]));
    return page.names.map((terms) => known.get(terms) as number);
  };
  const ofPage = pageTerms(page.url, page.claims, page.names, page);
  const firstWords = page.blocks.flatMap(({ words }) => words.slice(0, 3));
  return {
    familiarity: ratio(firstWords.filter((word) => texts.has(word)).length, firstWords.length),
    names: weighNames(names),
    paths: weighNames(paths),
    texts: page.blocks.map((block) => weigh(texts, blockTerms(block))),
    types: types.map((weights) => weigh(weights, ofPage) + (weights.get("") ?? 0)),
  };
}

export function predict(forest: Forest, row: ArrayLike<number>): number {
  let score = 0;
  for (const tree of forest) {
    let at = 0;
    for (let feature = tree[0] as number; feature >= 0; feature = tree[at] as number)
      at += (row[feature] as number) <= (tree[at + 1] as number) ? 3 : 3 + (tree[at + 2] as number);
    score += tree[at + 1] as number;
  }
  return logistic(score);
}

export interface Judgement {
  /** For each block, the chance that it is main content. */
  chances: number[];
  isArticle: boolean;
}

export function judge(page: Page, model: Model): Judgement {
  const scores = scoreTerms(page, model);
  const describe = blockFeatures(page, scores);
  return {
    chances: page.blocks.map((_, at) => predict(model.forest, describe(at))),
    isArticle: scores.types[0] === Math.max(...scores.types),
  };
}

export const MODEL_FILE = new URL("model.json", import.meta.url);

export const writeModel = (model: Model): string =>
  JSON.stringify(model, (_, value) => (value instanceof Map ? Object.fromEntries(value) : value));

export function readModel(json: string): Model {
  const { names, paths, texts, types, forest } = JSON.parse(json);
  const weights = (terms: Record<string, number>): Weights => new Map(Object.entries(terms));
  return { names: weights(names), paths: weights(paths), texts: weights(texts), types: types.map(weights), forest };
}
