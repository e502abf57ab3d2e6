import { decode } from "./decode.ts";
import { jsonItems, readItems } from "./json.ts";
import { readTable } from "./table.ts";
import { type Entry, ListError, type ListOptions, type UrlList } from "./types.ts";

/** Left over from copying a list out of a chat or a README. */
const CODE_FENCE = /^```\w*[ \t]*$/gm;

function readText(source: string, options: ListOptions): UrlList {
  const text = source.replace(CODE_FENCE, "");
  const items = options.delimiter === undefined ? jsonItems(text, options) : null;
  return items ? readItems(items, options) : readTable(text, options);
}

/** Under a guessed code page, what is sent must not depend on the guess. */
function refuseGuesses(text: string, { entries }: UrlList, options: ListOptions): void {
  const other = new Map(readText(text.replace(/\P{ASCII}/gu, "Z"), options).entries.map((one) => [one.line, one]));
  const differs = (entry: Entry): boolean => JSON.stringify(entry) !== JSON.stringify(other.get(entry.line));
  const line = entries.find(differs)?.line;
  if (line === undefined) return;
  const choice = "Pass --encoding, such as windows-1252 or shift_jis, or save it as UTF-8";
  throw new ListError(`Line ${line} is ambiguous: its URL is not ASCII, and the file is not UTF-8. ${choice}.`);
}

/** Reads a list of URLs from text, CSV, JSON Lines or a JSON array. Throws a ListError where it would have to guess. */
export function readList(bytes: Uint8Array, options: ListOptions = {}): UrlList {
  const { text, isGuess } = decode(bytes, options.encoding);
  const list = readText(text, options);
  if (isGuess) refuseGuesses(text, list, options);
  if (isGuess && list.problems.length > 0) list.notes.push("This file is not UTF-8, so it may need --encoding.");
  list.problems.sort((left, right) => left.line - right.line);
  return list;
}
