import { parseInPieces } from "../first-fault.ts";
import { LIMITS } from "../limits.ts";
import type { CookieImport } from "../profiles.ts";
import { type CookieDraft, type SkipReason, type StoredCookie, toCookie } from "./cookie.ts";
import { isRecord, readJsonCookie, type StoredOrigin, storedOriginSchema } from "./json.ts";
import { NOT_A_COOKIE_LINE, readNetscapeLine } from "./netscape.ts";
import { decodeText, numberedLines, parseJsonFile, UnreadableFileError } from "./text.ts";

const MOST_REPORTED = 1000;
/** Lines that are not cookies count too, so that a large file of something else is turned away quickly. */
const MOST_ENTRIES = 5 * LIMITS.cookies;

/** Lines that come along when a file is copied from a chat or a page: code fences and comments. */
const NOT_DATA = /^(```|\/\/).*/gm;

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
  new UnreadableFileError("it is not a cookies.txt, a JSON list of cookies or a Playwright storage state");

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

function* jsonLineDrafts(text: string): Entries["drafts"] {
  for (const [number, line] of numberedLines(text)) {
    let draft: CookieDraft | SkipReason;
    try {
      draft = readJsonCookie(parseJsonFile(line));
    } catch (error) {
      if (!(error instanceof UnreadableFileError)) throw error;
      draft = "it is not valid JSON";
    }
    yield [number, draft];
  }
}

function* listedDrafts(list: unknown[]): Entries["drafts"] {
  for (const [index, entry] of list.entries()) yield [index + 1, readJsonCookie(entry)];
}

function entriesOf(text: string): Entries {
  if (!/^\s*[{[]/.test(text) || /^\s*\[[\da-f:]*:[\da-f:]*\]/i.test(text.slice(0, 200))) {
    return { drafts: netscapeDrafts(text) };
  }
  if (/^\{[^\r\n]*\}[ \t]*[\r\n]\s*\{/.test(text.trimStart().slice(0, 20_000))) return { drafts: jsonLineDrafts(text) };
  const json = parseJsonFile(text);
  if (Array.isArray(json)) return { drafts: listedDrafts(json) };
  const { cookies, origins } = isRecord(json) ? json : ({} as Record<string, unknown>);
  if (Array.isArray(cookies) || (cookies === undefined && Array.isArray(origins))) {
    return { drafts: listedDrafts(cookies ?? []), origins: Array.isArray(origins) ? origins : [] };
  }
  // PowerShell writes a list of one as the item itself.
  const single = readJsonCookie(json);
  if (typeof single === "string") throw unknownFormat();
  return { drafts: [[1, single]] };
}

/** Reads any kind of cookie file. Throws an UnreadableFileError only if there is nothing to take from it. */
export function readCookieFile(bytes: Uint8Array, nowMs: number): CookieFile {
  const text = decodeText(bytes).replace(NOT_DATA, "");
  if (text.trim() === "") throw new UnreadableFileError("it is empty");
  const { drafts, origins = [] } = entriesOf(text);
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
    if (typeof cookie === "string") skip(line, cookie);
    else file.cookies.push(cookie);
    entries++;
    refuseTooMany();
  }
  for (const [index, entry] of origins.entries()) {
    const origin = parseInPieces(storedOriginSchema, entry);
    if ("data" in origin) file.origins.push(origin.data);
    else skip(index + 1, "this entry of origins is not an http or https origin with Playwright's storage lists");
  }
  return file;
}
