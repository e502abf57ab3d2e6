export type Target = { atMost: number } | { atLeast: number };

function quantile(samples: number[], share: number): number {
  const sorted = samples.toSorted((left, right) => left - right);
  const at = (sorted.length - 1) * share;
  return sorted[Math.floor(at)] + (sorted[Math.ceil(at)] - sorted[Math.floor(at)]) * (at % 1);
}

export const median = (samples: number[]): number => quantile(samples, 0.5);
export const figure = (value: number): string => value.toLocaleString("en", { maximumSignificantDigits: 3 });

/** The median, then the quartiles. */
function spread(samples: number[]): string {
  const [low, high] = [0.25, 0.75].map((share) => figure(quantile(samples, share)));
  return figure(median(samples)) + (low === high ? "" : ` (${low}–${high})`);
}

function verdict(value: number, target?: Target): [string, string] {
  if (!target) return ["", ""];
  const word = (met: boolean) => (met ? "met" : "**missed**");
  if ("atMost" in target) return [`≤ ${target.atMost}`, word(value <= target.atMost)];
  return [`≥ ${target.atLeast}`, word(value >= target.atLeast)];
}

const printRow = (...cells: string[]): void => console.log(`| ${cells.join(" | ")} |`);

export function printHeader(): void {
  printRow("Measure", "Foxgate", "Against", "Ratio", "Target", "Result");
  console.log("|---|---|---|---|---|---|");
}

/** A row whose target is for the ratio of two medians. `theirs` is missing when a peer is. */
export function printRatio(measure: string, ours: number[], name: string, theirs?: number[], target?: Target): void {
  if (!theirs) {
    printRow(measure, spread(ours), name, "", verdict(0, target)[0], "not run");
    return;
  }
  const ratio = median(ours) / median(theirs);
  printRow(measure, spread(ours), `${name} ${spread(theirs)}`, figure(ratio), ...verdict(ratio, target));
}

export function printValue(measure: string, samples: number[], target?: Target): void {
  printRow(measure, spread(samples), "", "", ...verdict(median(samples), target));
}

/** Printed after the table. */
export const notes: string[] = [];
