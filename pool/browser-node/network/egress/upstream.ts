import { once } from "node:events";
import { type IncomingMessage, request } from "node:http";
import { isIP, type Socket } from "node:net";
import { connect, createSecureContext, type SecureContext } from "node:tls";
import { SocksClient } from "socks";
import { withoutBrackets } from "../../../../protocol/address-policy.ts";
import type { UpstreamProxy } from "../../../../protocol/proxy.ts";
import { basicLogin } from "../messages.ts";
import { codedError, proxyLoginRefused, proxyProblem, siteFailure } from "./connection-errors.ts";
import { authorityOf, type HostPort } from "./rules.ts";

// The handshakes with a customer's proxy, each on a socket that is already connected to it.

const HANDSHAKE_TIMEOUT_MS = 30_000;
/** As much as browsers take. Node's own limit of 16 KiB is less than some sites send. */
export const HEADER_BYTES = 256 * 1024;

export const speaksHttp = ({ scheme }: UpstreamProxy): boolean => scheme === "http" || scheme === "https";

export function proxyAuthorization({ username, password }: UpstreamProxy): Record<string, string> {
  if (!username && !password) return {};
  return { "proxy-authorization": basicLogin(username, password) };
}

/** Shared, because making one costs more than the rest of a small task. */
let secureContext: SecureContext | undefined;

export async function startTls(socket: Socket, peer: HostPort, rejectUnauthorized = true): Promise<Socket> {
  const host = withoutBrackets(peer.host);
  const servername = isIP(host) ? undefined : host;
  secureContext ??= createSecureContext();
  const secure = connect({ socket, host, servername, secureContext, rejectUnauthorized, ALPNProtocols: ["http/1.1"] });
  secure.on("error", () => socket.destroy());
  await once(secure, "secureConnect");
  return secure;
}

async function httpTunnel(socket: Socket, proxy: UpstreamProxy, target: HostPort): Promise<void> {
  const path = authorityOf(target);
  const headers = { host: path, connection: "keep-alive", ...proxyAuthorization(proxy) };
  const handshake = request({ method: "CONNECT", path, headers, createConnection: () => socket }).end();
  const timer = setTimeout(() => handshake.destroy(codedError("ETIMEDOUT")), HANDSHAKE_TIMEOUT_MS);
  const answer = await once(handshake, "connect").finally(() => clearTimeout(timer));
  const [{ statusCode = 0 }, , head] = answer as [IncomingMessage, Socket, Buffer];
  if (statusCode === 401 || statusCode === 407) throw proxyLoginRefused(proxy);
  if (statusCode < 200 || statusCode > 299) {
    throw proxyProblem(proxy, "tunnel_refused", `it answered ${statusCode} when asked for ${path}`);
  }
  if (head.length > 0) socket.unshift(head);
}

async function socksTunnel(socket: Socket, proxy: UpstreamProxy, target: HostPort): Promise<void> {
  const { host, port, username: userId, password } = proxy;
  try {
    await SocksClient.createConnection({
      command: "connect",
      existing_socket: socket,
      proxy: { host, port, userId, password, type: proxy.scheme === "socks4" ? 4 : 5 },
      destination: { host: withoutBrackets(target.host), port: target.port },
      timeout: HANDSHAKE_TIMEOUT_MS,
    });
  } catch (error) {
    // The error itself goes no further, because it carries the password.
    const { message } = error as Error;
    if (/authentication/i.test(message)) throw proxyLoginRefused(proxy);
    if (message.endsWith("ConnectionRefused")) throw siteFailure(target, codedError("ECONNREFUSED"));
    if (message.endsWith("HostUnreachable")) throw siteFailure(target, codedError("EHOSTUNREACH"));
    throw proxyProblem(proxy, "tunnel_refused", message);
  }
}

export function openTunnel(socket: Socket, proxy: UpstreamProxy, target: HostPort): Promise<void> {
  return (speaksHttp(proxy) ? httpTunnel : socksTunnel)(socket, proxy, target);
}
