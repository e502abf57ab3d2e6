import { type Block, wordsOf } from "../../pool/browser-node/content/main-content/outline.ts";

/** Longer runs are matched first, so that a common phrase does not claim words from elsewhere. */
const RUN_LENGTHS = [12, 6, 4];

/** For each block, the share of its words that the labelled text holds. A word of that text serves once. */
export function labelBlocks(blocks: Block[], text: string): number[] {
  const shown = blocks.flatMap(({ words }) => words);
  const lines = text.split("\n").map((line) => wordsOf(line.replace(/^\s*\d+\. /, "")));
  const wanted = lines.flat();
  const [isMatched, isUsed] = [new Uint8Array(shown.length), new Uint8Array(wanted.length)];
  const isFree = (flags: Uint8Array, at: number, length: number): boolean =>
    !flags.subarray(at, at + length).includes(1);
  for (const length of RUN_LENGTHS) {
    const starts = Map.groupBy(wanted.keys(), (at) => wanted.slice(at, at + length).join(" "));
    for (let at = 0; at + length <= shown.length; at++) {
      if (!isFree(isMatched, at, length)) continue;
      const start = starts.get(shown.slice(at, at + length).join(" "))?.find((from) => isFree(isUsed, from, length));
      if (start === undefined) continue;
      for (let step = 0; at + step < shown.length && shown[at + step] === wanted[start + step]; step++) {
        if (isMatched[at + step] || isUsed[start + step]) break;
        isMatched[at + step] = isUsed[start + step] = 1;
      }
    }
  }
  let at = 0;
  const shares = blocks.map(({ words: { length } }) => {
    at += length;
    return length > 0 ? isMatched.subarray(at - length, at).reduce((sum, flag) => sum + flag, 0) / length : 0;
  });
  // A short block, such as a price or a cell, counts if it stands near content and its words are left over.
  const left = new Map(
    Array.from(
      Map.groupBy(
        wanted.filter((_, from) => !isUsed[from]),
        String,
      ),
      ([word, all]) => [word, all.length],
    ),
  );
  for (const reach of [1, 1, 3, 8]) {
    for (const [index, { words }] of blocks.entries()) {
      if (shares[index] !== 0 || words.length === 0 || !words.every((word) => left.get(word))) continue;
      if (!shares.slice(Math.max(0, index - reach), index + reach + 1).some((share) => share > 0.5)) continue;
      for (const word of words) left.set(word, Math.max(0, (left.get(word) ?? 0) - 1));
      shares[index] = 1;
    }
  }
  return shares;
}
