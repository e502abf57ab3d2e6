import { delimiterOf, looksLikeTable } from "./delimiters.ts";

export type TextFormat = "feed" | "csv";

export interface Labels {
  /** The content type, without its parameters. */
  type: string | undefined;
  /** The file's name, from the answer or the URL. */
  name: string;
}

const SNIFFED_CHARACTERS = 16 * 1024;
const PROLOG = /^(?:\s|<\?[^>]*>|<!--.*?-->|<!DOCTYPE[^>[]*(?:\[[^\]]*\]\s*)?>)*/is;
const CSV_TYPE = /[/-](csv|tsv|(comma|tab)-separated-values|(ms-?)?excel)$/;
/** What servers say when they know no better. */
const VAGUE_TYPE = /^text\/(plain|html)$|octet-stream$|download$|[/-](zip|pdf|unknown|binary)$|spreadsheetml/;

function isFeed(start: string, { type }: Labels): boolean {
  if (/^\s*\{/.test(start))
    return type === "application/feed+json" || /"version"\s*:\s*"https?:[\\/]+jsonfeed\.org/.test(start);
  const root = /^<(?:\w+:)?(rss|feed|RDF)[\s>]/.exec(start.replace(PROLOG, ""))?.[1];
  if (root === "feed") return /w3\.org\/2005\/Atom|purl\.org\/atom|<entry[\s>]/.test(start);
  return root === "RDF" ? /<(\w+:)?channel[\s>]/.test(start) : root === "rss";
}

function isCsv(start: string, { type, name }: Labels): boolean {
  // An error that is served in the file's place.
  if (/^\s*(<[a-z!?][^,;\t]*>|\{\s*"|\[\s*[{["])/i.test(start) || !start.trim()) return false;
  if (CSV_TYPE.test(type ?? "")) return true;
  if (type && !VAGUE_TYPE.test(type)) return false;
  if (/\.[ct]sv$/i.test(name)) return type !== "text/html" || delimiterOf(start) !== undefined;
  return !(type === "text/html" && /<[a-z/]/i.test(start)) && looksLikeTable(start);
}

/** Which document a text is, if it is one. */
export function textFormatOf(text: string, labels: Labels): TextFormat | undefined {
  const start = text.slice(0, SNIFFED_CHARACTERS);
  if (/^\s*<(!doctype )?html/i.test(start)) return undefined;
  if (isFeed(start, labels)) return "feed";
  return isCsv(start, labels) ? "csv" : undefined;
}
