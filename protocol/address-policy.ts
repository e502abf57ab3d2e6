import ipaddr from "ipaddr.js";
import { canonicalDomain } from "./domains.ts";

type Address = ipaddr.IPv4 | ipaddr.IPv6;
type Network = [Address, number];

/** Without a port, a rule covers every port. */
type AllowRule = { name: string; port?: number } | { network: Network; port?: number };

/** What may be reached although it is private. */
export type AllowList = readonly AllowRule[];

export interface ConnectionTarget {
  /** As it was asked for: a name or an IP literal. */
  host: string;
  port: number;
  /** The IP address that the connection would go to. */
  address: string;
}

const GLOBAL_IPV6 = ipaddr.parseCIDR("2000::/3");
const NAT64 = ipaddr.parseCIDR("64:ff9b::/96");
const RANGE_NAMES: Record<string, string> = {
  loopback: "loopback",
  private: "private",
  uniqueLocal: "private",
  linkLocal: "link-local",
  carrierGradeNat: "carrier-grade NAT",
  multicast: "multicast",
};

export const withoutBrackets = (host: string): string => host.replace(/^\[(.*)\]$/, "$1");

export const portOf = (url: URL): number => Number(url.port || (/^(https|wss):$/.test(url.protocol) ? 443 : 80));

/** Reads every spelling that a URL allows, such as `0x7f.1`. IPv4-mapped addresses come back as IPv4. */
function parseAddress(text: string): Address | null {
  const bare = withoutBrackets(text).replace(/%.*/, "");
  const written = `http://${bare.includes(":") ? `[${bare}]` : bare}`;
  const host = URL.canParse(written) ? withoutBrackets(new URL(written).hostname) : "";
  return ipaddr.isValid(host) ? ipaddr.process(host) : null;
}

const isWithin = (address: Address, [base, bits]: Network): boolean =>
  address.kind() === base.kind() && address.match(base, bits);

/** What keeps an address from being public, or null if it is public. */
function specialRange(address: Address): string | null {
  // On an IPv6-only network every IPv4 site has a NAT64 address, so the IPv4 address inside decides.
  if (isWithin(address, NAT64)) return specialRange(ipaddr.fromByteArray(address.toByteArray().slice(12)));
  const range = address.range();
  if (range === "unicast" && (address.kind() === "ipv4" || isWithin(address, GLOBAL_IPV6))) return null;
  return RANGE_NAMES[range] ?? "reserved";
}

function parseRule(entry: string): AllowRule | null {
  if (entry.includes("/")) {
    const [base = ""] = entry.split("/");
    const isSpelledOut = base.includes(":") || ipaddr.IPv4.isValidFourPartDecimal(base);
    return isSpelledOut && ipaddr.isValidCIDR(entry) ? { network: ipaddr.parseCIDR(entry) } : null;
  }
  const bracketed = ipaddr.IPv6.isValid(entry) ? `[${entry}]` : entry;
  const [, host, portText] = /^(\[[\da-f:.]+\]|[\p{L}\p{N}_][\p{L}\p{N}_.-]*)(?::(\d+))?$/iu.exec(bracketed) ?? [];
  const port = portText === undefined ? undefined : Number(portText);
  if (!host || !URL.canParse(`http://${host}`) || (port !== undefined && (port < 1 || port > 65_535))) return null;
  const address = parseAddress(host);
  if (!address) return { name: canonicalDomain(host), port };
  if (address.kind() === "ipv6") return { network: [address, 128], port };
  // `10.1` or `8080` is a valid address to a URL, but here it is surely a slip.
  return /^\[|^(\d+\.){3}\d+$/.test(host) ? { network: [address, 32], port } : null;
}

/** Reads FOXGATE_ALLOW_PRIVATE: entries of `host`, `host:port` or CIDR, with commas between them. */
export function parseAllowList(text: string): AllowList {
  return text
    .split(/[\s,]+/)
    .filter(Boolean)
    .map((entry) => {
      const rule = parseRule(entry);
      if (rule) return rule;
      throw new Error(
        `FOXGATE_ALLOW_PRIVATE: "${entry}" is not a host, host:port or CIDR, such as intranet, 127.0.0.1:3000 or 10.0.0.0/8`,
      );
    });
}

function formatRule(rule: AllowRule): string {
  const port = rule.port ? `:${rule.port}` : "";
  if ("name" in rule) return rule.name + port;
  const [address, bits] = rule.network;
  if (address.kind() === "ipv4" && bits === 32) return address.toString() + port;
  if (port) return `[${address}]${port}`;
  const family = address.kind() === "ipv4" ? ipaddr.IPv4 : ipaddr.IPv6;
  return `${family.networkAddressFromCIDR(`${address}/${bits}`)}/${bits}`;
}

/** One spelling for a list, whatever the order, repeats and spellings of its entries. */
export const formatAllowList = (allow: AllowList): string => [...new Set(allow.map(formatRule))].sort().join(",");

/** null if the connection may be made, else why not. The message never tells what a name resolved to. */
export function checkAddress({ host, port, address }: ConnectionTarget, allow: AllowList): string | null {
  const parsed = parseAddress(address);
  const range = parsed ? specialRange(parsed) : "malformed";
  if (!range) return null;
  const name = canonicalDomain(host);
  const covers = (rule: AllowRule): boolean =>
    (rule.port ?? port) === port &&
    ("name" in rule ? rule.name === name : parsed !== null && isWithin(parsed, rule.network));
  if (allow.some(covers)) return null;
  const target = `${host.includes(":") ? `[${withoutBrackets(host)}]` : host}:${port}`;
  return `${target} is a ${range} address, and only public ones may be reached. The operator can allow it by adding ${target} to FOXGATE_ALLOW_PRIVATE.`;
}

/** The addresses that a host stands for without a look-up, or null for an ordinary name. */
export function literalAddresses(host: string): string[] | null {
  const address = parseAddress(host);
  if (address) return [address.toString()];
  return /(^|\.)localhost$/.test(canonicalDomain(host)) ? ["127.0.0.1", "::1"] : null;
}

/** For callers that cannot resolve names: it judges IP literals and localhost names, and lets other names pass. */
export function checkUrlLiteral(url: URL, allow: AllowList): string | null {
  const refusals = (literalAddresses(url.hostname) ?? []).map((address) =>
    checkAddress({ host: url.hostname, port: portOf(url), address }, allow),
  );
  return refusals.includes(null) ? null : (refusals[0] ?? null);
}

/** Who a rate limit counts a request against. An IPv6 subscriber holds a whole /64, so that is one caller. */
export function callerNetwork({ headers }: Pick<Request, "headers">): string {
  const address = headers.get("cf-connecting-ip") ?? "";
  if (!ipaddr.isValid(address)) return "unknown";
  const parsed = ipaddr.process(address);
  return parsed instanceof ipaddr.IPv6 ? parsed.parts.slice(0, 4).join(":") : parsed.toString();
}
