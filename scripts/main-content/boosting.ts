import { type Forest, logistic } from "../../pool/browser-node/content/main-content/model.ts";
import { seededRandom } from "./random.ts";

// Gradient-boosted trees for the logistic loss, grown leaf by leaf on histograms.

export interface Examples {
  rows: Float32Array[];
  /** From 0 to 1. */
  targets: number[];
  weights: number[];
}

export interface Boosting {
  trees: number;
  leaves: number;
  rate: number;
  /** Added to each leaf's curvature. A page weighs about 1. */
  damping: number;
  rowsPerTree: number;
  featureShare: number;
}

const BINS = 32;

interface Node {
  rows: Int32Array;
  histogram: Float64Array;
  gradient: number;
  curvature: number;
  gain: number;
  feature: number;
  bin: number;
  children?: [Node, Node];
}

const rounded = (value: number): number => Number(value.toPrecision(3));

/** For each feature, the values that divide it into bins of about equal weight. */
function binEdges({ rows, weights }: Examples, random: () => number): number[][] {
  const mean = weights.reduce((sum, weight) => sum + weight, 0) / 8000;
  const sample = rows.filter((_, at) => random() * mean < (weights[at] as number));
  return Array.from(rows[0] ?? [], (_, feature) => {
    const values = Float32Array.from(sample, (row) => row[feature] as number).sort();
    const edgeOf = (bin: number): number => {
      const value = values[Math.floor(((bin + 1) * values.length) / BINS)] as number;
      // Just above a round number, where 32-bit and 64-bit values fall on the same side.
      return Number.isInteger(value) ? value + (Math.abs(value) > 1 ? 0.5 : 0.0001) : rounded(value) + 0.00001;
    };
    return [...new Set(Array.from({ length: BINS - 1 }, (_, bin) => Number(edgeOf(bin).toFixed(5))))].sort(
      (a, b) => a - b,
    );
  });
}

function binned(rows: Float32Array[], edges: number[][]): Uint8Array {
  const bins = new Uint8Array(rows.length * edges.length);
  let at = 0;
  for (const row of rows) {
    for (let feature = 0; feature < edges.length; feature++) {
      const [limits, value] = [edges[feature] as number[], row[feature] as number];
      let bin = 0;
      for (let step = BINS / 2; step > 0; step >>= 1)
        if (bin + step <= limits.length && value > (limits[bin + step - 1] as number)) bin += step;
      bins[at++] = bin;
    }
  }
  return bins;
}

export function fitForest(examples: Examples, settings: Boosting): Forest {
  const { rows, targets, weights } = examples;
  const { damping, rate } = settings;
  const random = seededRandom(rows.length);
  const edges = binEdges(examples, random);
  const width = edges.length;
  const bins = binned(rows, edges);
  const [scores, gradients, curvatures, urgencies] = [0, 1, 2, 3].map(() => new Float64Array(rows.length)) as [
    Float64Array,
    Float64Array,
    Float64Array,
    Float64Array,
  ];

  /** Draws the rows that have most to teach more often, and weighs them less to make up for it. */
  function drawRows(): Int32Array {
    let total = 0;
    for (let row = 0; row < rows.length; row++) {
      const [chance, weight] = [logistic(scores[row] as number), weights[row] as number];
      const [gradient, curvature] = [weight * (chance - (targets[row] as number)), weight * chance * (1 - chance)];
      gradients[row] = gradient;
      curvatures[row] = curvature;
      total += urgencies[row] = Math.abs(gradient) + curvature;
    }
    const drawn: number[] = [];
    for (let row = 0; row < rows.length; row++) {
      const chance = Math.min(1, ((urgencies[row] as number) * settings.rowsPerTree) / total);
      if (random() >= chance) continue;
      drawn.push(row);
      gradients[row] = (gradients[row] as number) / chance;
      curvatures[row] = (curvatures[row] as number) / chance;
    }
    return Int32Array.from(drawn);
  }

  function histogramOf(members: Int32Array, features: Int32Array): Float64Array {
    const histogram = new Float64Array(features.length * BINS * 2);
    for (const row of members) {
      const [gradient, curvature] = [gradients[row] as number, curvatures[row] as number];
      for (let at = 0; at < features.length; at++) {
        const cell = 2 * (at * BINS + (bins[row * width + (features[at] as number)] as number));
        histogram[cell] = (histogram[cell] as number) + gradient;
        histogram[cell + 1] = (histogram[cell + 1] as number) + curvature;
      }
    }
    return histogram;
  }

  function nodeOf(members: Int32Array, histogram: Float64Array, features: Int32Array): Node {
    const node: Node = { rows: members, histogram, gradient: 0, curvature: 0, gain: 0, feature: 0, bin: 0 };
    for (let cell = 0; cell < 2 * BINS; cell += 2) {
      node.gradient += histogram[cell] as number;
      node.curvature += histogram[cell + 1] as number;
    }
    const merit = (gradient: number, curvature: number): number => (gradient * gradient) / (curvature + damping);
    const unsplit = merit(node.gradient, node.curvature);
    for (let at = 0; at < features.length; at++) {
      let [gradient, curvature] = [0, 0];
      for (let bin = 0; bin < BINS - 1; bin++) {
        gradient += histogram[2 * (at * BINS + bin)] as number;
        curvature += histogram[2 * (at * BINS + bin) + 1] as number;
        const gain = merit(gradient, curvature) + merit(node.gradient - gradient, node.curvature - curvature) - unsplit;
        if (gain > node.gain + 1e-9) [node.gain, node.feature, node.bin] = [gain, features[at] as number, bin];
      }
    }
    return node;
  }

  function growTree(): Node {
    const features = Int32Array.from(edges.keys().filter(() => random() < settings.featureShare));
    const drawn = drawRows();
    const root = nodeOf(drawn, histogramOf(drawn, features), features);
    const leaves = [root];
    while (leaves.length < settings.leaves) {
      const node = leaves.sort((a, b) => a.gain - b.gain).pop() as Node;
      if (node.gain === 0) break;
      const goesLeft = (row: number): boolean => (bins[row * width + node.feature] as number) <= node.bin;
      const [left, right] = [node.rows.filter(goesLeft), node.rows.filter((row) => !goesLeft(row))];
      const smaller = histogramOf(left.length < right.length ? left : right, features);
      const larger = node.histogram;
      for (let cell = 0; cell < larger.length; cell++)
        larger[cell] = (larger[cell] as number) - (smaller[cell] as number);
      const [ofLeft, ofRight] = left.length < right.length ? [smaller, larger] : [larger, smaller];
      node.children = [nodeOf(left, ofLeft, features), nodeOf(right, ofRight, features)];
      leaves.push(...node.children);
    }
    return root;
  }

  function flatten(node: Node, limitOf: (node: Node) => number): number[] {
    if (!node.children) return [-1, Number(((-rate * node.gradient) / (node.curvature + damping)).toFixed(3))];
    const [left = [], right = []] = node.children.map((child) => flatten(child, limitOf));
    return [node.feature, limitOf(node), left.length, ...left, ...right];
  }

  return Array.from({ length: settings.trees }, () => {
    const root = growTree();
    const tree = Int32Array.from(flatten(root, ({ bin }) => bin));
    const values = flatten(root, ({ feature, bin }) => edges[feature]?.[bin] ?? Number.MAX_VALUE);
    for (let row = 0; row < rows.length; row++) {
      let at = 0;
      for (let feature = tree[0] as number; feature >= 0; feature = tree[at] as number)
        at += (bins[row * width + feature] as number) <= (tree[at + 1] as number) ? 3 : 3 + (tree[at + 2] as number);
      scores[row] = (scores[row] as number) + (values[at + 1] as number);
    }
    return values;
  });
}
