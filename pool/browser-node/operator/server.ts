import { once } from "node:events";
import { createServer, type ServerResponse } from "node:http";
import { type AddressInfo, isIPv6 } from "node:net";
import type { Logger } from "pino";
import { errorText } from "../support/error-text.ts";
import type { Metrics } from "./metrics.ts";

export type NodeState = "starting" | "ready" | "disconnected" | "draining";

export interface OperatorOptions {
  host: string;
  port: number;
  metrics: Metrics;
  logger: Logger;
  state(): NodeState;
}

export interface OperatorServer {
  url: string;
  close(): void;
}

async function answer(path: string | undefined, response: ServerResponse, node: OperatorOptions): Promise<unknown> {
  const json = (status: number, body: object): unknown =>
    response.writeHead(status, { "content-type": "application/json; charset=utf-8" }).end(JSON.stringify(body));
  const { registry } = node.metrics;
  if (path === "/metrics")
    return response.setHeader("content-type", registry.contentType).end(await registry.metrics());
  if (path === "/health") return json(200, { ok: true });
  if (path !== "/ready") return json(404, { error: "Not Found" });
  const status = node.state();
  if (status !== "ready") response.setHeader("retry-after", "1");
  return json(status === "ready" ? 200 : 503, { ok: status === "ready", status });
}

/** The routes for probes and for Prometheus. */
export async function serveOperator(options: OperatorOptions): Promise<OperatorServer> {
  const server = createServer(({ method, url = "" }, response) => {
    const path = method === "GET" || method === "HEAD" ? url.split("?")[0] : undefined;
    answer(path, response, options).catch(() => response.writeHead(500).end());
  });
  await once(server.listen(options.port, options.host), "listening").catch((error: unknown) => {
    throw new Error(`The node cannot listen (${errorText(error)}): set FOXGATE_NODE_HOST or FOXGATE_NODE_PORT.`);
  });
  const { address, port } = server.address() as AddressInfo;
  const url = `http://${isIPv6(address) ? `[${address}]` : address.replace(/^0\.0\.0\.0$/, "127.0.0.1")}:${port}`;
  options.logger.info({ url }, "listening");
  return { url, close: () => server.close().closeAllConnections() };
}
