// `sid=abc; lang=en`, as a browser's tools and `document.cookie` show cookies, or a Set-Cookie header.
import { z } from "zod";
import { LIMITS } from "./limits.ts";

export interface CookiePair {
  name: string;
  value: string;
}

export interface CookieHeader {
  /** null is a part without `=`. */
  pairs: (CookiePair | null)[];
  /** Those of a Set-Cookie header, by their names in lower case. */
  attributes: Map<string, string>;
}

const HEADER_NAME = /^(set-)?cookie\s*:\s*/i;
const ATTRIBUTE = /^(domain|path|expires|max-age|samesite|priority)\s*=|^(secure|httponly|partitioned)$/i;

/** Without the quotes that come along from a console or a shell. */
const bare = (line: string): string => line.trim().replace(/^(["'])(.*)\1$/s, "$2");

/** A line of a cookies.txt starts with a domain and a gap instead. */
export function isCookieHeader(line: string): boolean {
  const text = bare(line);
  return HEADER_NAME.test(text) || /^[^\s=;<]+ ?=/.test(text);
}

function pairOf(part: string): CookiePair | null {
  const at = part.indexOf("=");
  return at < 0 ? null : { name: part.slice(0, at).trim(), value: part.slice(at + 1).trim() };
}

/** It stops well past the limit of cookies, so that a caller can tell that the limit was passed. */
export function readCookieHeader(line: string): CookieHeader {
  const text = bare(line);
  const [prefix = "", isSet] = HEADER_NAME.exec(text) ?? [];
  const read: string[] = [];
  for (const [part] of text.slice(prefix.length).matchAll(/[^;\s][^;]*/g)) {
    if (read.push(part.trim()) > 2 * LIMITS.cookies) break;
  }
  // A cookie may be named `path`, so without a header's name only the last parts can be attributes.
  const unnamed = Math.max(1, read.findLastIndex((part) => !ATTRIBUTE.test(part)) + 1);
  const cookies = isSet ? 1 : prefix ? read.length : unnamed;
  const attributes = read.slice(cookies).map((part) => pairOf(part) ?? { name: part, value: "" });
  return {
    pairs: read.slice(0, cookies).map(pairOf),
    attributes: new Map(attributes.map(({ name, value }) => [name.toLowerCase(), value])),
  };
}

export const cookieHeaderSchema = z
  .string()
  .max(65_536, { abort: true })
  .refine((line) => !/\p{Cc}/u.test(line.trim()) && !readCookieHeader(line).pairs.includes(null), {
    error: 'as text, it must be one Cookie header, such as "sid=abc; lang=en"',
  });
