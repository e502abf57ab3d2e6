import { type ClientRequest, request as httpRequest, STATUS_CODES } from "node:http";
import type { Duplex } from "node:stream";
import { passHeaders } from "./relay.ts";

export interface TunnelTarget {
  host: string;
  port: number;
  path: string;
  headers: string[];
}

function writeHead(client: Duplex, status: number, headers: string[]): void {
  const lines = headers.map((text, index) => (index % 2 === 0 ? `${text}: ` : `${text}\r\n`)).join("");
  client.write(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${lines}\r\n`, "latin1");
}

/** Whatever else the client sends is read and dropped. */
function closeWhenSent(client: Duplex): Duplex {
  return client.resume().once("finish", () => client.destroy());
}

export function hangUp(client: Duplex, status: number): void {
  writeHead(client, status, ["Retry-After", "1", "Content-Length", "0", "Connection", "close"]);
  closeWhenSent(client).end();
}

/**
 * Relays a WebSocket handshake. The two sockets are joined only after a 101: otherwise the client's next bytes would
 * reach workerd as a request that nobody has checked.
 */
export function tunnel(client: Duplex, head: Buffer, target: TunnelTarget): void {
  const headers = passHeaders(target.headers, (name) => name === "content-length" || name === "transfer-encoding");
  headers.push("Connection", "Upgrade", "Upgrade", "websocket");
  let upstream: ClientRequest;
  try {
    upstream = httpRequest({ ...target, headers, agent: false });
  } catch {
    hangUp(client, 400);
    return;
  }
  let answered = false;
  upstream.on("upgrade", (answer, socket, early) => {
    answered = true;
    writeHead(client, 101, answer.rawHeaders);
    client.write(early);
    socket.setNoDelay().write(head);
    socket.on("error", () => client.destroy());
    client.on("close", () => socket.destroy()).once("finish", () => client.destroy());
    client.pipe(socket).pipe(client);
  });
  upstream.on("response", (answer) => {
    answered = true;
    const kept = passHeaders(answer.rawHeaders, (name) => name === "transfer-encoding");
    writeHead(client, answer.statusCode ?? 502, [...kept, "Connection", "close"]);
    answer.on("error", () => client.destroy()).pipe(closeWhenSent(client));
  });
  upstream.on("error", () => (answered ? client.destroy() : hangUp(client, 503)));
  client.on("close", () => upstream.destroy());
  upstream.end();
}
