/** No name is this long, so longer text is not compared at all. */
const LONGEST_NAME = 64;

/** The same for `timeoutMs`, `timeout_ms` and `Timeout-MS`. */
export const loosely = (name: string): string =>
  name.length > LONGEST_NAME ? "" : name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");

/** Also without a plural or a unit: the same for `timeoutMs`, `timeoutSeconds` and `timeouts`. */
export const stemOf = (name: string): string =>
  loosely(name.replace(/(?<=[a-z])(Ms|_ms)$/, ""))
    .replace(/(?<=.{3})(milliseconds|millis|seconds|secs?)$/, "")
    .replace(/ies$/, "y")
    .replace(/(?<=.{2})s$/, "");

/** How many letters must be added, dropped, changed or swapped with a neighbour. */
function editDistance(from: string, to: string): number {
  const rows: number[][] = [];
  const cost = (row: number, column: number): number =>
    row === 0 || column === 0 ? row + column : (rows[row]?.[column] as number);
  for (let row = 1; row <= from.length; row++) {
    const costs: number[] = [];
    rows[row] = costs;
    for (let column = 1; column <= to.length; column++) {
      const isSwap = row > 1 && column > 1 && from[row - 1] === to[column - 2] && from[row - 2] === to[column - 1];
      costs[column] = Math.min(
        cost(row - 1, column) + 1,
        cost(row, column - 1) + 1,
        cost(row - 1, column - 1) + Number(from[row - 1] !== to[column - 1]),
        isSwap ? cost(row - 2, column - 2) + 1 : Infinity,
      );
    }
  }
  return cost(from.length, to.length);
}

/** The names of which `typed` may be a misspelling. Short words allow fewer slips. */
export function nearest(typed: string, names: readonly string[]): string[] {
  const word = loosely(typed);
  if (!word) return [];
  const allowed = word.length < 3 ? 0 : word.length < 8 ? 1 : 2;
  const distances = names.map((name) =>
    Math.min(
      ...[loosely(name), stemOf(name)].map((known) =>
        Math.abs(known.length - word.length) > allowed ? Infinity : editDistance(word, known),
      ),
    ),
  );
  const least = distances.reduce((one, other) => Math.min(one, other), allowed);
  return names.filter((_, at) => distances[at] === least);
}
