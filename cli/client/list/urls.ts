import { LIMITS } from "../../../protocol/limits.ts";

export type UrlReading = { url: string; problem?: undefined } | { url?: undefined; problem: string };

const INVISIBLE = /[\u200b\u200e\u200f\u2060\ufeff]/g;
const WRAPPED = /^(?:<(.+)>|'(.+)'|[“‘](.+)[”’]|=HYPERLINK\("([^"]+)".*\))$/i;
const LOCAL_HOST = /^(localhost|\d{1,3}(\.\d{1,3}){3}|\[[\da-f:.]+\])(:\d+)?$/i;
const DOMAIN = /^([\p{L}\p{M}\p{N}_-]+\.)+(\p{L}[\p{L}\p{M}]+|xn--[\w-]+)\.?(:\d+)?$/iu;
const URL_NAME =
  /^(urls?|uris?|links?|href|loc|(web ?)?sites?|web ?pages?|(web )?address(es)?|domains?|page[ _]?url)$/i;

/** Whether a header or a JSON field is named as one that holds URLs. */
export const isUrlName = (name: string): boolean => URL_NAME.test(name.trim());

export const hasScheme = (text: string): boolean => /^\W?https?:\/\//i.test(text.trim());

/** For a message: short, and without a login. */
export function quoted(text: string): string {
  const shown = text.slice(0, 500).replace(/:[^\s/:@]+@/g, ":***@");
  return `"${shown.length > 60 ? `${shown.slice(0, 59)}…` : shown}"`;
}

/** Reads a URL as people type it. Without a scheme it gets https, or http for localhost and IP addresses. */
export function readUrl(typed: string): UrlReading {
  if (typed.length > LIMITS.urlLength) return { problem: `the URL is longer than ${LIMITS.urlLength} characters` };
  const trimmed = typed.replace(INVISIBLE, "").trim();
  const text = WRAPPED.exec(trimmed)?.slice(1).find(Boolean) ?? trimmed;
  if (!text) return { problem: "the URL is missing" };
  const refuse = (why: string): UrlReading => ({ problem: `${quoted(text)} ${why}` });
  const [, scheme, rest = ""] = /^(?:([a-z][a-z\d+-]*):\/\/|\/\/)?(.*)$/is.exec(text) ?? [];
  if (scheme && !/^https?$/i.test(scheme)) return refuse("is not an http or https URL");
  const [host = ""] = rest.split(/[/?#]/, 1);
  const isLocal = LOCAL_HOST.test(host);
  if (!host || (!scheme && !isLocal && !DOMAIN.test(host))) return refuse("is not a URL");
  if (/\s/.test(text)) return refuse("holds a space: write it as %20, or keep the URL alone");
  if (/[\p{Cc}\p{Cs}\ufffd]/u.test(text)) return refuse("holds a damaged or control character");
  const url = URL.parse(`${scheme ?? (isLocal ? "http" : "https")}://${rest}`);
  // The URL parser lets a host hold commas and the like, and "https://https://…" has the host "https".
  const isHost = url && /^(\w[\w-]*(\.[\w-]+)*\.?|\[.+\])$/.test(url.hostname) && !/^https?$/.test(url.hostname);
  return isHost ? { url: url.href } : refuse("has no valid host");
}

export const isUrl = (text: string | undefined): boolean => text !== undefined && readUrl(text).url !== undefined;
