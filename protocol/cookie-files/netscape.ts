import { type CookieDraft, readFlag, type SkipReason } from "./cookie.ts";

const HTTP_ONLY = /^#HttpOnly_/i;
const TABBED = /^([^\t]*)\t([^\t]*)\t([^\t]*)\t([^\t]*)\t([^\t]*)\t([^\t]*)(?:\t(.*))?$/s;
const SPACED = /^(\S+)\s+(\S+)\s+(\S+)\s+(\S+)\s+(\S+)\s+(\S+)(?:\s+(.*))?$/s;

export const NOT_A_COOKIE_LINE: SkipReason =
  "it is not a cookie: a line has domain, subdomains, path, secure, expiry, name and value, with tabs between them";

const hasFlags = (fields: string[]): boolean => readFlag(fields[1]) !== undefined && readFlag(fields[3]) !== undefined;

/** Tabs come first, since only they can show an empty field. Editors and chat programs turn them into spaces. */
function splitFields(line: string): string[] | undefined {
  const tabbed = TABBED.exec(line)?.slice(1);
  const lastGapIsSpaces = tabbed?.[6] === undefined && /\s/.test(tabbed?.[5]?.trim() ?? "");
  if (tabbed && hasFlags(tabbed) && !lastGapIsSpaces) return tabbed;
  const spaced = SPACED.exec(line.trimEnd())?.slice(1);
  return spaced && hasFlags(spaced) ? spaced : undefined;
}

/** One line of a cookies.txt. A comment gives null. */
export function readNetscapeLine(text: string): CookieDraft | SkipReason | null {
  const line = text.trimStart();
  const httpOnly = HTTP_ONLY.test(line);
  if (line.startsWith("#") && !httpOnly) return null;
  const fields = splitFields(line.replace(HTTP_ONLY, ""));
  if (!fields) return NOT_A_COOKIE_LINE;
  const [domain = "", subdomains, path = "", secure, expires, name = "", value = ""] = fields;
  return {
    name,
    value,
    domain,
    // Exporters disagree on whether the flag or the dot says it, so either will do.
    subdomains: readFlag(subdomains) || undefined,
    path,
    expires,
    httpOnly,
    secure: readFlag(secure) === true,
  };
}
