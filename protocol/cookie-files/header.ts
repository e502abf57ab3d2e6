import { type CookiePair, readCookieHeader } from "../cookie-header.ts";
import type { CookieDraft, SkipReason } from "./cookie.ts";
import { numberedLines, UnreadableFileError } from "./text.ts";

const NO_DOMAIN =
  "a Cookie header names no site; give its domain, as ?domain=example.com, or --domain on the command line";

/** A session cookie for the whole site. Browsers take some names only from a cookie that is secure or has one host. */
export const pairDraft = ({ name, value }: CookiePair, domain: string): CookieDraft => ({
  name,
  value,
  domain,
  subdomains: /^__host-/i.test(name) ? false : undefined,
  path: "/",
  expires: undefined,
  httpOnly: /^__(host-)?http-/i.test(name),
  secure: /^__(secure|host|http)-/i.test(name),
});

function expiryOf(attributes: Map<string, string>, nowMs: number): unknown {
  const seconds = attributes.get("max-age") ?? "";
  return /^-?\d+$/.test(seconds) ? Math.max(1, Math.floor(nowMs / 1000) + Number(seconds)) : attributes.get("expires");
}

/** Lines that are Cookie or Set-Cookie headers, with or without those names. */
export function* headerDrafts(
  text: string,
  nowMs: number,
  givenDomain?: string,
): Generator<[number, CookieDraft | SkipReason]> {
  for (const [number, line] of numberedLines(text)) {
    if (line.trimStart().startsWith("#")) continue;
    const { pairs, attributes } = readCookieHeader(line);
    const domain = attributes.get("domain") || givenDomain;
    if (!domain) throw new UnreadableFileError(NO_DOMAIN);
    const stated: Partial<CookieDraft> = {
      ...(attributes.get("domain") && { subdomains: true }),
      ...(attributes.has("secure") && { secure: true }),
      ...(attributes.has("httponly") && { httpOnly: true }),
      path: attributes.get("path") ?? "/",
      expires: expiryOf(attributes, nowMs),
      sameSite: attributes.get("samesite"),
    };
    for (const pair of pairs) {
      yield [number, pair ? { ...pairDraft(pair, domain), ...stated } : "a part of it is not name=value"];
    }
  }
}
