import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer, request as httpRequest, type IncomingMessage, type ServerResponse } from "node:http";
import { type AddressInfo, isIPv6 } from "node:net";
import type { Duplex } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { Pool } from "undici";
import { identifyCaller, type TrustedProxies } from "./caller.ts";
import { relayPooled } from "./pooled.ts";
import { passHeaders, relay } from "./relay.ts";
import { hangUp, tunnel } from "./tunnel.ts";
import { UploadSocket } from "./upload-socket.ts";

const LOOPBACK = "127.0.0.1";
/** workerd skips an unread body up to 64 KiB and keeps the connection. Past that it hangs up. */
const REUSABLE_BODY_BYTES = 60_000;
/** workerd closes a connection that has been idle for 5 s. How long an answer may take is the gateway's business. */
const POOL_OPTIONS = { keepAliveTimeout: 2000, headersTimeout: 0, bodyTimeout: 0 };
/** Longer than reverse proxies keep theirs, so that they never send on one that is being closed. */
const CLIENT_IDLE_MS = 75_000;
/** How long requests in flight get to end before a planned restart. One that waits for a task may take minutes. */
const FINISH_MS = 2000;
const HOST_HEADER = /^([\w.-]+|\[[0-9a-f:.]+\])(:\d{1,5})?$/i;
const SET_BY_FRONT = /^(mf-|cf-|x-forwarded-|(forwarded|x-real-ip|true-client-ip)$)/;
const WILDCARDS: Record<string, string> = { "0.0.0.0": LOOPBACK, "::": "::1" };

export interface FrontOptions {
  host: string;
  port: number;
  trustedProxies: TrustedProxies;
}

export interface Front {
  /** As reached from this machine. */
  url: string;
  /** Names the runtime's socket. Until then, and after null, callers get 503. */
  routeTo(port: number | null): void;
  /** Keeps new requests waiting until the next `routeTo`. Resolves when those in flight have had time to end. */
  hold(): Promise<void>;
  close(): void;
}

function refuse(response: ServerResponse, status: number, code: string, message: string): void {
  const requestId = `req_${randomUUID().replaceAll("-", "")}`;
  response.writeHead(status, {
    "content-type": "application/json",
    "x-request-id": requestId,
    ...(status === 503 && { "retry-after": "1" }),
  });
  response.end(JSON.stringify({ error: { code, message, requestId, details: {} } }));
}

function explainListenError(error: NodeJS.ErrnoException, { host, port }: FrontOptions): Error {
  if (error.code === "EADDRINUSE") return new Error(`Port ${port} is in use on ${host}. Set FOXGATE_PORT to another.`);
  if (error.code === "EACCES")
    return new Error(`This user may not listen on port ${port}. Set FOXGATE_PORT to another.`);
  return new Error(`Cannot listen on ${host} (${error.code}). Set FOXGATE_HOST to an address of this machine.`);
}

/**
 * The public listener. workerd's own sockets cannot face callers: as Miniflare configures them, they take the
 * caller's address from a header and accept RPC over CONNECT.
 */
export async function startFront(options: FrontOptions): Promise<Front> {
  const tunnels = new Set<Duplex>();
  let runtime: { port: number; pool: Pool } | null = null;
  let held: (() => void)[] | null = null;
  let inFlight = 0;

  function unlessHeld(proceed: () => void): void {
    if (held) held.push(proceed);
    else proceed();
  }

  function rewrite(request: IncomingMessage): { path: string; headers: string[] } | null {
    const { host = "" } = request.headers;
    const peer = request.socket.remoteAddress;
    if (!peer || !request.url?.startsWith("/") || !HOST_HEADER.test(host)) return null;
    const { address, scheme } = identifyCaller(peer, request.headers, options.trustedProxies);
    const path = `${scheme}://${host}${request.url}`;
    if (!URL.canParse(path)) return null;
    const headers = passHeaders(request.rawHeaders, (name) => SET_BY_FRONT.test(name));
    headers.push("CF-Connecting-IP", address);
    return { path, headers };
  }

  function forward(request: IncomingMessage, response: ServerResponse): void {
    const target = rewrite(request);
    const { "content-length": length = 0, "transfer-encoding": chunked } = request.headers;
    const onFailure = (): void => refuse(response, 503, "no_capacity", "The gateway is starting. Try again shortly.");
    if (!target) refuse(response, 400, "invalid_request", "The request needs a path and a valid Host header.");
    else if (!runtime) onFailure();
    else if (!chunked && Number(length) <= REUSABLE_BODY_BYTES) {
      relayPooled(request, response, runtime.pool, { ...target, onFailure });
    } else {
      const { port } = runtime;
      const createConnection = (): UploadSocket => new UploadSocket().setNoDelay().connect(port, LOOPBACK);
      relay(request, response, httpRequest({ method: request.method, ...target, createConnection }), { onFailure });
    }
  }

  function serve(request: IncomingMessage, response: ServerResponse): void {
    if (response.destroyed) return;
    inFlight++;
    response.once("close", () => inFlight--);
    try {
      forward(request, response);
    } catch {
      refuse(response, 400, "invalid_request", "The request's path or headers are not valid HTTP.");
    }
  }

  function upgrade(request: IncomingMessage, client: Duplex, head: Buffer): void {
    const target = rewrite(request);
    tunnels.add(client);
    client.on("error", () => client.destroy()).on("close", () => tunnels.delete(client));
    unlessHeld(() => {
      if (client.destroyed) return;
      if (!target) hangUp(client, 400);
      else if (!runtime) hangUp(client, 503);
      else tunnel(client, head, { host: LOOPBACK, port: runtime.port, ...target });
    });
  }

  const server = createServer(
    {
      keepAliveTimeout: CLIENT_IDLE_MS,
      maxHeaderSize: 64 * 1024,
      // Other offers, such as h2c, are declined by answering the request as it is.
      shouldUpgradeCallback: (request) =>
        request.method === "GET" && /^websocket$/i.test(request.headers.upgrade ?? ""),
    },
    (request, response) => unlessHeld(() => serve(request, response)),
  ).on("upgrade", upgrade);

  await once(server.listen({ port: options.port, host: options.host, backlog: 4096 }), "listening").catch((error) => {
    throw explainListenError(error, options);
  });
  const host = WILDCARDS[options.host] ?? options.host;
  return {
    url: `http://${isIPv6(host) ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`,
    routeTo(port: number | null): void {
      void runtime?.pool.destroy();
      runtime = port === null ? null : { port, pool: new Pool(`http://${LOOPBACK}:${port}`, POOL_OPTIONS) };
      const waiting = held ?? [];
      held = null;
      for (const resume of waiting) resume();
    },
    async hold(): Promise<void> {
      held ??= [];
      for (const deadline = Date.now() + FINISH_MS; inFlight > 0 && Date.now() < deadline; ) await sleep(20);
    },
    close(): void {
      server.close().closeAllConnections();
      for (const socket of tunnels) socket.destroy();
      void runtime?.pool.destroy();
    },
  };
}
