import { logistic, termScale, type Weights } from "../../pool/browser-node/content/main-content/model.ts";
import { seededRandom } from "./random.ts";

// Logistic regression on terms, by AdaGrad with one step for each page.

export interface TermExample {
  terms: string[];
  target: number;
  weight: number;
  /** The place of an earlier example in its page, whose score is added to this one's. */
  parent?: number;
}

export interface TermPage {
  domain: string;
  examples: TermExample[];
}

export interface Regression {
  /** A term counts only if this many domains use it, so that nothing is learned about a single site. */
  leastDomains: number;
  rate: number;
  decay: number;
  /** Smaller weights are left out of the model. */
  leastWeight: number;
}

const EPOCHS = 5;

/** Numbers the terms once, and gives a function that fits any choice of the pages. */
export function regressionOn(pages: TermPage[], settings: Regression): (chosen: number[]) => Weights {
  const numbers = new Map<string, number>();
  const numberOf = (term: string): number => numbers.get(term) ?? numbers.set(term, numbers.size).size - 1;
  const coded = pages.map(({ examples }) => examples.map(({ terms }) => Int32Array.from(terms, numberOf)));
  const used = coded.map((lists) => {
    const all = new Set<number>();
    for (const list of lists) for (const term of list) all.add(term);
    return Int32Array.from(all);
  });
  const terms = [...numbers.keys()];

  return (chosen) => {
    const domains = new Int32Array(terms.length);
    const lastDomain = new Int32Array(terms.length).fill(-1);
    for (const [domain, group] of [...Map.groupBy(chosen, (at) => pages[at]?.domain).values()].entries()) {
      for (const at of group) {
        for (const term of used[at] as Int32Array) {
          if (lastDomain[term] !== domain) domains[term] = (domains[term] as number) + 1;
          lastDomain[term] = domain;
        }
      }
    }
    const [weights, gradients, squares] = [0, 1, 2].map(() => new Float64Array(terms.length)) as [
      Float64Array,
      Float64Array,
      Float64Array,
    ];
    const random = seededRandom(chosen.length);
    let bias = 0;
    for (let epoch = 0; epoch < EPOCHS; epoch++) {
      const order = chosen.map((at) => [random(), at] as const).sort(([a], [b]) => a - b);
      for (const [, at] of order) {
        const [{ examples }, lists] = [pages[at] as TermPage, coded[at] as Int32Array[]];
        const scores = new Float64Array(lists.length);
        for (let index = 0; index < lists.length; index++) {
          const [list, { parent }] = [lists[index] as Int32Array, examples[index] as TermExample];
          let sum = 0;
          for (let term = 0; term < list.length; term++) sum += weights[list[term] as number] as number;
          scores[index] = sum * termScale(list.length) + (parent === undefined ? bias : (scores[parent] as number));
        }
        const errors = new Float64Array(lists.length);
        for (let index = lists.length - 1; index >= 0; index--) {
          const [list, { target, weight, parent }] = [lists[index] as Int32Array, examples[index] as TermExample];
          const error = (errors[index] as number) + weight * (logistic(scores[index] as number) - target);
          if (parent === undefined) bias -= 0.02 * error;
          else errors[parent] = (errors[parent] as number) + error;
          const step = error * termScale(list.length);
          for (let term = 0; term < list.length; term++)
            gradients[list[term] as number] = (gradients[list[term] as number] as number) + step;
        }
        for (const term of used[at] as Int32Array) {
          const seen = domains[term] as number;
          if (seen >= settings.leastDomains) {
            const gradient = (gradients[term] as number) + (settings.decay * (weights[term] as number)) / seen;
            squares[term] = (squares[term] as number) + gradient * gradient;
            weights[term] =
              (weights[term] as number) - (settings.rate * gradient) / Math.sqrt((squares[term] as number) + 1e-4);
          }
          gradients[term] = 0;
        }
      }
    }
    const kept = [...weights.keys().filter((at) => Math.abs(weights[at] as number) >= settings.leastWeight)];
    const entries = kept.map((at) => [terms[at] as string, Number((weights[at] as number).toFixed(2))] as const);
    entries.push(["", Number(bias.toFixed(2))]);
    return new Map(entries.sort(([a], [b]) => (a < b ? -1 : 1)));
  };
}
