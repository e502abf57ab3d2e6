import { globSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { brotliDecompressSync } from "node:zlib";

export interface LabelledPage {
  id: string;
  url: string;
  type: string;
  html: string;
  /** The main content, as plain text. */
  text: string;
  author: string | null;
  date: string | null;
}

/** Reads the `.jsonl` and `.jsonl.br` files of a folder, which have a page on each line. */
export function* labelledPages(folder: string): Generator<LabelledPage> {
  const names = globSync("*.{jsonl,jsonl.br}", { cwd: folder }).sort();
  if (names.length === 0) throw new Error(`${folder} has no .jsonl or .jsonl.br file of labelled pages.`);
  for (const name of names) {
    const bytes = readFileSync(join(folder, name));
    const lines = (name.endsWith(".br") ? brotliDecompressSync(bytes) : bytes).toString().split("\n");
    for (const line of lines) if (line.trim()) yield JSON.parse(line.trim());
  }
}

const wordsOf = (text: string): string[] => text.toLowerCase().match(/[\p{L}\p{N}_]+/gu) ?? [];

/** What a reader sees of Markdown that was written without links and images. */
const withoutSyntax = (markdown: string): string =>
  markdown
    .replace(/^[\s>-]*(\d+\. |`{3,}.*)/gm, "")
    .replace(/(?<!\\)<\/?(br|sup|sub)>/g, " ")
    .replace(/\*|~~|\\(?=_)/g, "");

/** WCXB's measure: the F1 of the two bags of words. */
export function wordF1(markdown: string, text: string): number {
  const [found, wanted] = [wordsOf(withoutSyntax(markdown)), wordsOf(text)];
  const left = new Map<string, number>();
  for (const word of wanted) left.set(word, (left.get(word) ?? 0) + 1);
  const shared = found.filter((word) => (left.set(word, (left.get(word) ?? 0) - 1).get(word) as number) >= 0);
  return found.length + wanted.length === 0 ? 1 : (2 * shared.length) / (found.length + wanted.length);
}

/** The mean of all pages, and then of each type. */
export function meansByType(scores: { type: string; score: number }[]): { name: string; mean: number }[] {
  const types = [...Map.groupBy(scores, ({ type }) => type)].sort(([, a], [, b]) => b.length - a.length);
  return [["all", scores] as const, ...types].map(([type, some]) => ({
    name: `${type} (${some.length})`,
    mean: some.reduce((sum, { score }) => sum + score, 0) / some.length,
  }));
}
