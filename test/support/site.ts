import { once } from "node:events";
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { createServer, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from "node:http";
import { createServer as createTlsServer } from "node:https";
import type { AddressInfo, Socket } from "node:net";
import { extname, join, normalize } from "node:path";
import { buffer } from "node:stream/consumers";
import { selfSignedCertificate } from "./certificate.ts";

/** Debian's python3.11-doc: a real site, for `startSite({}, { folder: PYTHON_DOCS })`. */
export const PYTHON_DOCS = "/usr/share/doc/python3.11/html";
export const hasPythonDocs = existsSync(join(PYTHON_DOCS, "index.html"));

const HTML = "text/html; charset=utf-8";
const CONTENT_TYPES: Record<string, string> = {
  ".html": HTML,
  ".js": "text/javascript",
  ".css": "text/css",
  ".json": "application/json",
  ".txt": "text/plain; charset=utf-8",
  ".svg": "image/svg+xml",
  ".png": "image/png",
};

export interface SeenRequest {
  method: string;
  /** With its query. */
  url: string;
  path: string;
  headers: IncomingHttpHeaders;
  body: string;
}

/** A page of HTML; a fixed answer; or a handler, which returns one of those or writes the response itself. */
type Reply = string | { status?: number; headers?: Record<string, string | string[]>; body?: string | Uint8Array };
export type Route = Reply | ((request: IncomingMessage, response: ServerResponse, seen: SeenRequest) => unknown);
export type Site = Awaited<ReturnType<typeof startSite>>;

async function fileReply(folder: string, path: string): Promise<Reply | undefined> {
  const file = join(folder, normalize(decodeURIComponent(path)), path.endsWith("/") ? "index.html" : "");
  const body = await readFile(file).catch(() => undefined);
  return body && { headers: { "content-type": CONTENT_TYPES[extname(file)] ?? "application/octet-stream" }, body };
}

function send(response: ServerResponse, reply: unknown): void {
  if (typeof reply === "string") send(response, { body: reply });
  else if ((reply as object | undefined)?.constructor === Object) {
    const { status = 200, headers = {}, body } = reply as Exclude<Reply, string>;
    response.setHeader("content-type", HTML).writeHead(status, headers).end(body);
  }
}

/** A fixture server on loopback. Routes are keyed by path, `*` catches the rest, and `site.routes` can be changed. */
export async function startSite(routes: Record<string, Route> = {}, options: { tls?: boolean; folder?: string } = {}) {
  const requests: SeenRequest[] = [];
  const connections: Socket[] = [];

  async function handle(request: IncomingMessage, response: ServerResponse) {
    const { method = "GET", url = "/", headers } = request;
    const path = url.split("?")[0] as string;
    const seen = { method, url, path, headers, body: (await buffer(request)).toString() };
    requests.push(seen);
    const route = routes[path] ?? (options.folder ? await fileReply(options.folder, path) : undefined) ?? routes["*"];
    if (typeof route === "function") send(response, await route(request, response, seen));
    else send(response, route ?? { status: 404, body: "Not found" });
  }

  const certificate = options.tls ? selfSignedCertificate() : undefined;
  const server = certificate ? createTlsServer(certificate) : createServer();
  server.on("request", (request, response) => handle(request, response).catch((error) => response.destroy(error)));
  server.on("connection", (socket: Socket) => connections.push(socket));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address() as AddressInfo;
  const host = `127.0.0.1:${port}`;

  return {
    /** The origin, with no slash at the end. */
    url: `${certificate ? "https" : "http"}://${host}`,
    /** `127.0.0.1:port`, as `allow` takes it. */
    host,
    port,
    routes,
    requests,
    /** Every TCP connection so far, open or closed. */
    connections,
    server,
    cert: certificate?.cert,
    async stop() {
      for (const socket of connections) socket.destroy();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}
