import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { type AddressInfo, createServer as createTcpServer, type Server } from "node:net";
import type { Duplex } from "node:stream";
import { WebSocketServer } from "ws";
import type { Egress } from "../../network/egress/egress.ts";

export interface TestEgress extends Egress {
  /** The path of every request that came this way. */
  paths: string[];
}

export interface TestWeb {
  http: string;
  https: string;
  /** Connections that came straight to the two origins, around every proxy. */
  directConnections(): number;
  openEgresses(): number;
  openEgress(): Promise<TestEgress>;
  close(): void;
}

const WORKER = `onmessage = async (event) => {
  const answer = await fetch(event.data, { mode: "no-cors" }).then(() => "fetched", String);
  (event.source ?? self).postMessage(answer);
}`;

async function listen(server: Server): Promise<number> {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return (server.address() as AddressInfo).port;
}

function answer(path: string, request: IncomingMessage, response: ServerResponse): void {
  if (path === "/worker.js") response.writeHead(200, { "content-type": "text/javascript" }).end(WORKER);
  else if (path === "/cached") response.writeHead(200, { "cache-control": "max-age=600" }).end(crypto.randomUUID());
  else if (path === "/headers") response.end(JSON.stringify(request.headers));
  else if (path === "/download") {
    response.writeHead(200, { "content-disposition": "attachment; filename=report.bin" }).end("figures");
  } else response.writeHead(200, { "content-type": "text/html" }).end(`<!doctype html><title>${path}</title><p>Hello`);
}

/** A site that exists only inside its proxies. Its real ports hang up, and count who came. */
export async function startTestWeb(certificate?: { key: string; cert: string }): Promise<TestWeb> {
  let direct = 0;
  const traps = [0, 1].map(() =>
    createTcpServer((socket) => {
      direct++;
      socket.destroy();
    }),
  );
  const [plainPort, securePort] = await Promise.all(traps.map(listen));
  const open = new Set<TestEgress>();
  const webSockets = new WebSocketServer({ noServer: true });

  async function openEgress(): Promise<TestEgress> {
    const paths: string[] = [];
    const sockets = new Set<Duplex>();
    const [proxy, secure] = [createServer(), createTlsServer({ ...certificate })];
    const note = ({ url = "" }: IncomingMessage): string => {
      const { pathname } = new URL(url, "http://site");
      paths.push(pathname);
      return pathname;
    };
    for (const server of [proxy, secure] as Server[]) {
      server.on("request", (request, response) => answer(note(request), request, response));
      server.on("upgrade", (request, socket, head) => {
        note(request);
        webSockets.handleUpgrade(request, socket, head, (peer) => peer.send("welcome"));
      });
    }
    proxy.on("connection", (socket) => sockets.add(socket.on("error", () => socket.destroy())));
    proxy.on("connect", ({ url }, socket) => {
      socket.write("HTTP/1.1 200 OK\r\n\r\n");
      (url?.endsWith(`:${securePort}`) ? secure : proxy).emit("connection", socket);
    });
    const egress: TestEgress = {
      server: `http://127.0.0.1:${await listen(proxy)}`,
      paths,
      bind() {},
      async close(): Promise<void> {
        open.delete(egress);
        proxy.close();
        for (const socket of sockets) socket.destroy();
      },
    };
    open.add(egress);
    return egress;
  }

  return {
    http: `http://127.0.0.1:${plainPort}`,
    https: `https://127.0.0.1:${securePort}`,
    directConnections: () => direct,
    openEgresses: () => open.size,
    openEgress,
    close(): void {
      for (const trap of traps) trap.close();
    },
  };
}
