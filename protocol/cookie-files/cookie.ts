import { toUtf8 } from "../encoding.ts";

/** A cookie as Playwright lists it. A leading dot in `domain` includes subdomains, and -1 is a session's end. */
export type StoredCookie = {
  name: string;
  value: string;
  domain: string;
  path: string;
  expires: number;
  httpOnly: boolean;
  secure: boolean;
  sameSite: "Strict" | "Lax" | "None";
  partitionKey?: string;
  _crHasCrossSiteAncestor?: boolean;
};

/** A cookie's fields as some file spelled them. */
export interface CookieDraft {
  name: string;
  value: string;
  domain: string;
  /** Without it, a leading dot decides. */
  subdomains?: boolean;
  path: string;
  expires: unknown;
  httpOnly: boolean;
  secure: boolean;
  sameSite?: unknown;
  partition?: Pick<StoredCookie, "partitionKey" | "_crHasCrossSiteAncestor">;
}

/** Why a cookie is left out. It never holds any of the cookie. */
export type SkipReason = string;

export const NOT_UTF8: SkipReason = "it is not valid UTF-8; save the file as UTF-8";

const LATEST_EXPIRY = 253_402_300_799;
const SECONDS_FROM_1601_TO_1970 = 11_644_473_600;
const COOKIE_BYTES = 4096;
const PATH_BYTES = 1024;

export function readFlag(flag: unknown): boolean | undefined {
  const text = typeof flag === "object" ? "" : String(flag).trim().toLowerCase();
  if (["true", "1", "yes"].includes(text)) return true;
  return ["false", "0", "no"].includes(text) ? false : undefined;
}

/** The size of a number tells its unit, since no cookie lasts until the year 30000. */
function toSeconds(time: number): number {
  if (time < 1e12 || time >= 1e18) return time;
  if (time < 1e15) return time / 1e3;
  return time / 1e6 - (time < 1e16 ? 0 : SECONDS_FROM_1601_TO_1970);
}

/** Unix seconds, -1 for a session cookie, or NaN. */
function readExpiry(expires: unknown): number {
  if (expires === undefined || expires === null) return -1;
  if (typeof expires === "object") return Number.NaN;
  const text = String(expires).trim();
  if (/^(session|infinity|)$/i.test(text)) return -1;
  if (text.length > 100) return Number.NaN;
  const time = Number(text.replace(/^(\d+),(\d+)$/, "$1.$2"));
  if (!Number.isNaN(time)) return time <= 0 ? -1 : Math.min(toSeconds(time), LATEST_EXPIRY);
  // Only dates that can be read one way: ISO 8601, or with the month's name.
  if (!/^\d{4}-\d\d-\d\d|\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec).*\d{4}/i.test(text)) return Number.NaN;
  const zoned = /^\d{4}-\d\d-\d\d[T ][\d:.]+$/.test(text) ? `${text.replace(" ", "T")}Z` : text;
  return Math.min(Math.max(Date.parse(zoned) / 1000, 1), LATEST_EXPIRY);
}

/** Numbers are Firefox's. A browser drops `None` from a cookie that is not secure, so that one gets the default. */
function readSameSite({ sameSite, secure }: CookieDraft): StoredCookie["sameSite"] {
  const text = typeof sameSite === "object" ? "" : String(sameSite).trim().toLowerCase();
  if (text === "strict" || text === "2") return "Strict";
  return secure && ["none", "no_restriction", "0"].includes(text) ? "None" : "Lax";
}

export function readDomain({ domain, subdomains }: Pick<CookieDraft, "domain" | "subdomains">): string | undefined {
  if (domain.length > 300) return undefined;
  const [, dot, written] =
    /^(?:https?:\/\/)?(\*?\.)?([^\s/\\?#@:*[\]]+|\[[\da-f:]+\])(?::\d+)?\/?$/i.exec(domain.trim()) ?? [];
  const host = written && URL.canParse(`http://${written}`) ? new URL(`http://${written}`).hostname : "";
  if (host.length > 253 || !/^([\w-]+\.)*[\w-]+\.?$|^\[/.test(host)) return undefined;
  const canHaveSubdomains = /\../.test(host) && !/^[\d.]+$/.test(host);
  return canHaveSubdomains && (subdomains ?? dot !== undefined) ? `.${host}` : host;
}

function browserRefusal({
  name,
  value,
  domain,
  path,
  secure,
  httpOnly,
  partitionKey,
}: StoredCookie): SkipReason | null {
  if (name === "" && value === "") return "it has neither a name nor a value";
  if (toUtf8(name + value).length > COOKIE_BYTES) return `its name and value are over ${COOKIE_BYTES} bytes`;
  if (/[\ufffd\p{Cs}]/u.test(name + value + path)) return NOT_UTF8;
  if (/[\p{Cc};=]/u.test(name)) return "its name holds ;, = or a control character";
  if (/[\p{Cc};]/u.test(value)) return "its value holds ; or a control character";
  if (name === "" && /=|^__(secure|host|http)-/i.test(value)) return "it has no name";
  if (!/^\/[^\p{Cc};]*$/u.test(path) || toUtf8(path).length > PATH_BYTES) return "its path is not valid";
  if (/^__(secure|host|http)-/i.test(name) && !secure) return "a cookie with this name's prefix must be secure";
  if (/^__(host-)?http-/i.test(name) && !httpOnly) return "a cookie with this name's prefix must be HttpOnly";
  if (/^__host-/i.test(name) && (domain.startsWith(".") || path !== "/")) {
    return "a __Host- cookie must have the path / and no subdomains";
  }
  if (partitionKey === undefined) return null;
  if (!/^https?:\/\//.test(partitionKey) || !URL.canParse(partitionKey)) return "its partition key is not a site";
  return secure ? null : "a partitioned cookie must be secure";
}

/** The cookie as browsers take it, or why they would not. */
export function toCookie(draft: CookieDraft, nowMs: number): StoredCookie | SkipReason {
  const domain = readDomain(draft);
  if (!domain) return "its domain is not a host name";
  const expires = readExpiry(draft.expires);
  if (Number.isNaN(expires)) return "its expiry is neither a Unix time nor an ISO 8601 date";
  if (expires !== -1 && expires * 1000 <= nowMs) return "it has expired";
  const cookie: StoredCookie = {
    name: draft.name.trim(),
    value: draft.value.trim(),
    domain,
    path: draft.path.trim() || "/",
    expires,
    httpOnly: draft.httpOnly,
    secure: draft.secure,
    sameSite: readSameSite(draft),
    ...draft.partition,
  };
  return browserRefusal(cookie) ?? cookie;
}
