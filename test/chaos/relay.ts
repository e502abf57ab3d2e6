import { once } from "node:events";
import { createServer, type IncomingMessage, request } from "node:http";
import { type AddressInfo, connect, type Socket } from "node:net";
import { pipeline } from "node:stream";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import type { Dice } from "./dice.ts";
import type { Tally } from "./tally.ts";

export const CALLBACK_FAULTS = ["callback dropped", "acknowledgement dropped", "callback delayed", "callback repeated"];
const UNHARMED = Array<null>(16).fill(null);

export type Relay = Awaited<ReturnType<typeof startRelay>>;

/** Stands between the nodes and the gateway, and harms one in five outcomes and uploads. */
export async function startRelay(gatewayUrl: string, dice: Dice, faults: Tally) {
  const { hostname: host, port } = new URL(gatewayUrl);
  const nextFault = dice.deck([...CALLBACK_FAULTS, ...UNHARMED]);
  const sockets = new Set<Socket>();

  async function forward({ method, url: path, headers }: IncomingMessage, body: Buffer) {
    const answer = await new Promise<IncomingMessage>((resolve, reject) => {
      request({ host, port, method, path, headers }, resolve).on("error", reject).end(body);
    });
    return { status: answer.statusCode, headers: answer.headers, body: await buffer(answer) };
  }

  async function pass(incoming: IncomingMessage) {
    const body = await buffer(incoming);
    const fault = incoming.method !== "GET" && incoming.url.startsWith("/internal/jobs/") ? nextFault() : null;
    if (fault) faults.add(fault);
    if (fault === "callback dropped") throw new Error(fault);
    if (fault === "callback delayed") await sleep(dice.below(3000));
    if (fault === "callback repeated") {
      // One copy races the original, and one comes long after it.
      for (const ms of [0, 2000]) setTimeout(() => forward(incoming, body).catch(() => undefined), ms).unref();
    }
    const answer = await forward(incoming, body);
    if (fault === "acknowledgement dropped") throw new Error(fault);
    return answer;
  }

  const server = createServer((incoming, response) => {
    pass(incoming).then(
      ({ status, headers, body }) => response.writeHead(status, headers).end(body),
      () => response.destroy(),
    );
  });
  server.on("connection", (socket) => sockets.add(socket.on("close", () => sockets.delete(socket))));
  server.on("upgrade", ({ url, headers }, socket) => {
    const upstream = connect(Number(port), host);
    const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
    upstream.write(`GET ${url} HTTP/1.1\r\n${lines.join("")}\r\n`);
    pipeline(socket, upstream, () => socket.destroy());
    pipeline(upstream, socket, () => upstream.destroy());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  function cut() {
    for (const socket of sockets) socket.destroy();
  }

  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    cut,
    stop() {
      server.close();
      cut();
    },
  };
}
