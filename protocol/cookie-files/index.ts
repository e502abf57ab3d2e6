import { z } from "zod";
import { isCookieHeader } from "../cookie-header.ts";
import { parseInPieces } from "../first-fault.ts";
import { isRecord } from "../json-text.ts";
import { isMisread } from "../legacy-encodings.ts";
import { LIMITS } from "../limits.ts";
import type { CookieImport } from "../profiles.ts";
import { type CookieDraft, NOT_UTF8, readDomain, type SkipReason, type StoredCookie, toCookie } from "./cookie.ts";
import { headerDrafts, pairDraft } from "./header.ts";
import { readJsonCookie, type StoredOrigin, storedOriginSchema } from "./json.ts";
import { NOT_A_COOKIE_LINE, readNetscapeLine } from "./netscape.ts";
import { decodeText, numberedLines, parseJsonFile, UnreadableFileError, wrongEncoding } from "./text.ts";

const MOST_REPORTED = 1000;
/** Lines that are not cookies count too, so that a large file of something else is turned away quickly. */
const MOST_ENTRIES = 5 * LIMITS.cookies;

/** Lines that come along when a file is copied from a chat or a page: code fences and comments. */
const NOT_DATA = /^(```|\/\/).*/gm;

/** A host, or the host of a URL. */
const domainSchema = z
  .string()
  .max(LIMITS.urlLength, { abort: true })
  .transform((text) => (/^https?:\/\//i.test(text) && URL.canParse(text) ? new URL(text).hostname : text))
  .refine((domain) => readDomain({ domain }), "must be a host such as example.com, or .example.com with subdomains");

export const cookieImportQuerySchema = z.object({
  domain: domainSchema
    .optional()
    .describe("For cookies that name none, as in a Cookie header. A leading dot includes subdomains"),
});

export interface CookieFile {
  cookies: StoredCookie[];
  /** Only a Playwright storage state has any. */
  origins: StoredOrigin[];
  skipped: CookieImport["skipped"];
}

interface Entries {
  drafts: Iterable<[number, CookieDraft | SkipReason]>;
  origins?: unknown[];
}

const unknownFormat = (): UnreadableFileError =>
  new UnreadableFileError(
    "it is not a cookies.txt, a Cookie header, a JSON list of cookies or a Playwright storage state",
  );

function* netscapeDrafts(text: string): Entries["drafts"] {
  let recognized = /^\s*#.*cookie/i.test(text.slice(0, 200));
  for (const [number, line] of numberedLines(text)) {
    const draft = readNetscapeLine(line);
    if (draft === null) continue;
    recognized ||= draft !== NOT_A_COOKIE_LINE;
    yield [number, draft];
  }
  if (!recognized) throw unknownFormat();
}

function* jsonLineDrafts(text: string, domain?: string): Entries["drafts"] {
  for (const [number, line] of numberedLines(text)) {
    let draft: CookieDraft | SkipReason;
    try {
      draft = readJsonCookie(parseJsonFile(line.replace(/,\s?$/, "")), domain);
    } catch (error) {
      if (!(error instanceof UnreadableFileError)) throw error;
      draft = "it is not valid JSON";
    }
    yield [number, draft];
  }
}

function* listedDrafts(list: unknown[], domain?: string): Entries["drafts"] {
  for (const [index, entry] of list.entries()) yield [index + 1, readJsonCookie(entry, domain)];
}

function jsonEntries(json: unknown, nowMs: number, domain?: string): Entries {
  if (Array.isArray(json)) return { drafts: listedDrafts(json, domain) };
  if (!isRecord(json)) throw unknownFormat();
  const { cookies, origins } = json;
  const home = domain ?? domainSchema.safeParse(json.domain).data;
  if (Array.isArray(cookies) || (cookies === undefined && Array.isArray(origins))) {
    return { drafts: listedDrafts(cookies ?? [], home), origins: Array.isArray(origins) ? origins : [] };
  }
  if (typeof cookies === "string") return { drafts: headerDrafts(cookies, nowMs, home) };
  // PowerShell writes a list of one as the item itself.
  const single = readJsonCookie(json, domain);
  if (typeof single !== "string" && (single.value || !domain)) return { drafts: [[1, single]] };
  // A map from name to value, as a task takes it.
  const pairs = Object.entries(json);
  if (!domain || pairs.some(([, value]) => typeof value !== "string")) throw unknownFormat();
  return { drafts: pairs.map(([name, value], at) => [at + 1, pairDraft({ name, value: value as string }, domain)]) };
}

function entriesOf(text: string, nowMs: number, domain?: string): Entries {
  const start = text.trimStart().slice(0, 20_000);
  if (!/^([{[]|\/[/*])/.test(start) || /^\[[\da-f:]*:[\da-f:]*\]/i.test(start.slice(0, 200))) {
    const firstLine = /^[ \t]*[^#\s].*/m.exec(start)?.[0] ?? "";
    return { drafts: isCookieHeader(firstLine) ? headerDrafts(text, nowMs, domain) : netscapeDrafts(text) };
  }
  if (/^\{[^\r\n]*\},?[ \t]*[\r\n]\s*\{/.test(start)) return { drafts: jsonLineDrafts(text, domain) };
  return jsonEntries(parseJsonFile(text), nowMs, domain);
}

/**
 * Reads any kind of cookie file. `domain` is for cookies that name none.
 * Throws an UnreadableFileError only if there is nothing to take from it.
 */
export function readCookieFile(bytes: Uint8Array, nowMs: number, domain?: string): CookieFile {
  const text = decodeText(bytes).replace(NOT_DATA, "");
  if (text.trim() === "") throw new UnreadableFileError("it is empty");
  const misreading = isMisread(bytes) ? wrongEncoding(bytes) : undefined;
  try {
    return collect(entriesOf(text, nowMs, domain), nowMs, misreading);
  } catch (error) {
    // In Shift_JIS, GBK and Big5, half of a character may read as a backslash, which breaks JSON.
    throw misreading && error instanceof UnreadableFileError ? new UnreadableFileError(misreading) : error;
  }
}

/** `misreading` is the reason to give for damaged text, in a file that is not Unicode. */
function collect({ drafts, origins = [] }: Entries, nowMs: number, misreading?: SkipReason): CookieFile {
  const file: CookieFile = { cookies: [], origins: [], skipped: [] };
  let entries = origins.length;
  const skip = (line: number, reason: SkipReason): void => {
    if (file.skipped.length < MOST_REPORTED) file.skipped.push({ line, reason });
  };
  const refuseTooMany = (): void => {
    if (entries <= MOST_ENTRIES && file.cookies.length <= LIMITS.cookies) return;
    throw new UnreadableFileError(`it has more entries than the limit of ${LIMITS.cookies} cookies`);
  };

  refuseTooMany();
  for (const [line, draft] of drafts) {
    const cookie = typeof draft === "string" ? draft : toCookie(draft, nowMs);
    if (typeof cookie === "string") skip(line, cookie === NOT_UTF8 ? (misreading ?? cookie) : cookie);
    else file.cookies.push(cookie);
    entries++;
    refuseTooMany();
  }
  for (const [index, entry] of origins.entries()) {
    const origin = parseInPieces(storedOriginSchema, entry);
    if (misreading && JSON.stringify(entry).includes("\ufffd")) skip(index + 1, misreading);
    else if ("data" in origin) file.origins.push(origin.data);
    else skip(index + 1, "this entry of origins is not an http or https origin with Playwright's storage lists");
  }
  return file;
}
