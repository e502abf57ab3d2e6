import { z } from "zod";

const PROXY_SCHEMES = ["http", "https", "socks4", "socks5", "socks5h"] as const;
type ProxyScheme = (typeof PROXY_SCHEMES)[number];
const DEFAULT_PORTS: Record<ProxyScheme, number> = { http: 80, https: 443, socks4: 1080, socks5: 1080, socks5h: 1080 };

export interface UpstreamProxy {
  scheme: ProxyScheme;
  /** An IPv6 address keeps its brackets. */
  host: string;
  port: number;
  username: string;
  password: string;
}

export type ProxyInput = string | { server: string; username?: string; password?: string };

/** Its message never repeats the input, which may hold a password. */
export class ProxySyntaxError extends Error {}

const FORMS = "write scheme://user:pass@host:port, user:pass@host:port, host:port or host:port:user:pass";
const HOST = String.raw`(\[[0-9a-f:.]+\]|[^\s:@/?#\\\[\]]+)`;
const ADDRESS = new RegExp(`^${HOST}(?::(\\d{1,5}))?/?$`, "i");
const ADDRESS_THEN_LOGIN = new RegExp(`^${HOST}:(\\d{1,5}):([^:]+):(.*)$`, "i");

/** People paste passwords with a bare `%`, so text that is not percent-encoding is taken as written. */
function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function splitParts(text: string, hasScheme: boolean): (string | undefined)[] {
  const at = text.lastIndexOf("@");
  const [, host, port] = ADDRESS.exec(text.slice(at + 1)) ?? [];
  // Without a port after it, an `@` belongs to the password of `host:port:user:pass`.
  const trailingLogin = at >= 0 && port ? null : ADDRESS_THEN_LOGIN.exec(text);
  if (trailingLogin) return trailingLogin.slice(1);
  const [username = "", ...password] = text.slice(0, Math.max(at, 0)).split(":");
  const login = [username, password.join(":")];
  return [host, port, ...(hasScheme ? login.map(percentDecoded) : login)];
}

function parseProxyText(input: string): UpstreamProxy {
  const text = input.trim();
  const [prefix = "", named] = /^([a-z][a-z0-9]*):\/\//i.exec(text) ?? [];
  const scheme = PROXY_SCHEMES.find((known) => known === (named ?? "http").toLowerCase());
  if (!scheme) throw new ProxySyntaxError(`the scheme must be one of ${PROXY_SCHEMES.join(", ")}`);
  const [host, portText, username = "", password = ""] = splitParts(text.slice(prefix.length), Boolean(named));
  if (!host || !URL.canParse(`http://${host}`)) throw new ProxySyntaxError(`no valid host: ${FORMS}`);
  if (!portText && !named) throw new ProxySyntaxError(`the port is missing: ${FORMS}`);
  const port = portText ? Number(portText) : DEFAULT_PORTS[scheme];
  if (port < 1 || port > 65_535) throw new ProxySyntaxError("the port must be from 1 to 65535");
  return { scheme, host: new URL(`http://${host}`).hostname, port, username, password };
}

export function parseProxy(input: ProxyInput): UpstreamProxy {
  if (typeof input === "string") return parseProxyText(input);
  const server = parseProxyText(input.server);
  return { ...server, username: input.username ?? server.username, password: input.password ?? server.password };
}

const proxyText = z.string().max(2048);

export const proxySchema = z
  .union([
    proxyText,
    z.strictObject({ server: proxyText, username: proxyText.optional(), password: proxyText.optional() }),
  ])
  .superRefine((input, context) => {
    try {
      parseProxy(input);
    } catch (error) {
      if (!(error instanceof ProxySyntaxError)) throw error;
      context.addIssue({ code: "custom", message: error.message });
    }
  })
  .describe("scheme://user:pass@host:port, user:pass@host:port, host:port, host:port:user:pass, or an object");
