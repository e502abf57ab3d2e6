import { decode, withoutFences } from "./decode.ts";
import { jsonItems, readItems } from "./json.ts";
import { readSitemap } from "./sitemap.ts";
import { readTable } from "./table.ts";
import { type Entry, ListError, type ListOptions, type UrlList } from "./types.ts";

function readText(source: string, options: ListOptions): UrlList {
  const text = withoutFences(source);
  const sitemap = readSitemap(text);
  if (sitemap) return sitemap;
  const items = options.delimiter === undefined ? jsonItems(text, options) : null;
  return items ? readItems(items, options) : readTable(text, options);
}

/** Under a guessed code page, what is sent must not depend on the guess. */
function refuseGuesses(text: string, { entries }: UrlList, options: ListOptions, doubt: string): void {
  const written = (entry: Entry): string => JSON.stringify(entry);
  const other = new Set(readText(text.replace(/\P{ASCII}/gu, "Z"), options).entries.map(written));
  const differs = (entry: Entry): boolean => !other.has(written(entry));
  const line = entries.find(differs)?.line;
  if (line === undefined) return;
  const choice = "Pass --encoding, such as windows-1252 or shift_jis, or save it as UTF-8";
  throw new ListError(`Line ${line} is ambiguous: its URL is not ASCII, and the file ${doubt}. ${choice}.`);
}

/** Reads a list of URLs from text, CSV, JSON Lines, a JSON array or a sitemap. Throws a ListError where it would have to guess. */
export function readList(bytes: Uint8Array, options: ListOptions = {}): UrlList {
  const { text, doubt } = decode(bytes, options.encoding);
  const list = readText(text, options);
  if (doubt) refuseGuesses(text, list, options, doubt);
  if (doubt && list.problems.length > 0) list.notes.push(`This file ${doubt}. It may need --encoding.`);
  list.problems.sort((left, right) => left.line - right.line);
  return list;
}
