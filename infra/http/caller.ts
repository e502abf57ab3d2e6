import type { IncomingHttpHeaders } from "node:http";
import ipaddr from "ipaddr.js";

export type TrustedProxies = ReturnType<typeof ipaddr.parseCIDR>[];

export interface Caller {
  address: string;
  scheme: "http" | "https";
}

export function parseTrustedProxies(text: string): TrustedProxies {
  return text
    .split(/[\s,]+/)
    .filter(Boolean)
    .map((entry) => {
      if (ipaddr.isValidCIDR(entry)) return ipaddr.parseCIDR(entry);
      if (!ipaddr.isValid(entry)) throw new Error(`FOXGATE_TRUSTED_PROXY: "${entry}" is not an address or CIDR range.`);
      const address = ipaddr.process(entry);
      return [address, address.kind() === "ipv4" ? 32 : 128];
    });
}

function isTrusted(text: string, trusted: TrustedProxies): boolean {
  const address = ipaddr.process(text);
  return trusted.some(([range, bits]) => range.kind() === address.kind() && address.match(range, bits));
}

/** Some proxies write a port, and then brackets around IPv6. */
function addressIn(hop: string): string | null {
  const text = hop.trim().replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, "$1$2");
  return ipaddr.isValid(text) ? ipaddr.process(text).toString() : null;
}

/** Who sent a request. X-Forwarded-For is read from the right, and only as far as trusted proxies wrote it. */
export function identifyCaller(peer: string, headers: IncomingHttpHeaders, trusted: TrustedProxies): Caller {
  let address = peer.replace(/^::ffff:(?=\d+\.)/, "");
  if (trusted.length === 0 || !isTrusted(address, trusted)) return { address, scheme: "http" };
  const hops = String(headers["x-forwarded-for"] ?? "").split(",");
  do {
    const previous = addressIn(hops.pop() ?? "");
    if (!previous) break;
    address = previous;
  } while (isTrusted(address, trusted));
  return { address, scheme: /^\s*(https|wss)\s*(,|$)/i.test(String(headers["x-forwarded-proto"])) ? "https" : "http" };
}
