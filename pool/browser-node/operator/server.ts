import Fastify, { type FastifyInstance } from "fastify";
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

/** The routes for probes and for Prometheus. */
export async function serveOperator({ host, port, metrics, logger, state }: OperatorOptions): Promise<FastifyInstance> {
  const server = Fastify({ forceCloseConnections: true });
  server.get("/health", async () => ({ ok: true }));
  server.get("/ready", async (_request, reply) => {
    const status = state();
    if (status !== "ready") reply.code(503).header("retry-after", "1");
    return { ok: status === "ready", status };
  });
  server.get("/metrics", async (_request, reply) => {
    reply.type(metrics.registry.contentType);
    return metrics.registry.metrics();
  });
  const url = await server.listen({ host, port }).catch((error: unknown) => {
    throw new Error(`The node cannot listen (${errorText(error)}): set FOXGATE_NODE_HOST or FOXGATE_NODE_PORT.`);
  });
  logger.info({ url }, "listening");
  return server;
}
