import { canonicalDomain, coveringDomain } from "../domains.ts";
import { toHex } from "../encoding.ts";
import { createSigner } from "../signing.ts";

/** Sites so widely used that naming one says nothing about a customer. Their subdomains are not kept. */
const WELL_KNOWN_DOMAINS: ReadonlySet<string> = new Set([
  "amazon.com",
  "bing.com",
  "cloudflare.com",
  "duckduckgo.com",
  "ebay.com",
  "facebook.com",
  "github.com",
  "google.com",
  "instagram.com",
  "linkedin.com",
  "reddit.com",
  "stackoverflow.com",
  "tiktok.com",
  "wikipedia.org",
  "x.com",
  "youtube.com",
]);

/** The HMAC-SHA256 of a host in hex, or undefined while the deployment's key is not at hand. */
export type HostHasher = (host: string) => string | undefined;

const MAX_MARKS = 32;

export function anonymizeHost(host: string, hash: HostHasher): string {
  if (/^site-([0-9a-f]{16}|unknown)$/.test(host)) return host;
  const name = canonicalDomain(host.slice(-255)).replace(/^www\./, "");
  return coveringDomain(name, WELL_KNOWN_DOMAINS) ?? `site-${hash(name)?.slice(0, 16) ?? "unknown"}`;
}

/** A star for each path segment and each query parameter, so that anonymizing twice changes nothing. */
export function anonymizeUrl(text: string, hash: HostHasher): string {
  const url = URL.canParse(text) ? new URL(text) : null;
  if (!url || !/^(https?|wss?|socks[45]h?):$/.test(url.protocol)) return "<url>";
  const stars = (part: string, separator: string): string =>
    part
      .split(separator)
      .filter(Boolean)
      .slice(0, MAX_MARKS)
      .map(() => "*")
      .join(separator);
  // A password with an unescaped "/", "?" or "#" makes the user name parse as the host, which is hashed all the same.
  const query = stars(url.search.slice(1), "&");
  return `${url.protocol}//${anonymizeHost(url.hostname, hash)}/${stars(url.pathname, "/")}${query && `?${query}`}`;
}

/** The site of a URL or of a bare host. */
export function anonymizeSite(text: string | null | undefined, hash: HostHasher): string {
  if (!text || text === "none" || /^(about|data|blob):/.test(text)) return "none";
  const absolute = text.includes("://") ? text : `http://${text}`;
  return URL.canParse(absolute) ? anonymizeHost(new URL(absolute).hostname, hash) : "site-unknown";
}

/** Runs an anonymizing function where HMAC is asynchronous: once to learn the hosts, then with their hashes. */
export async function withSiteKey<Value>(key: string | undefined, run: (hash: HostHasher) => Value): Promise<Value> {
  const hosts = new Set<string>();
  const unkeyed = run((host) => void hosts.add(host));
  if (!key || hosts.size === 0) return unkeyed;
  const sign = await createSigner(key);
  const hashes = new Map(await Promise.all([...hosts].map(async (host) => [host, toHex(await sign(host))] as const)));
  return run((host) => hashes.get(host));
}
