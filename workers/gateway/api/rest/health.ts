import { z } from "zod";
import { ApiError } from "../../platform/errors.ts";
import { isAnyPoolReady } from "../../services/pools/pools.ts";
import { endpoint } from "../http/endpoint.ts";

const okSchema = z.object({ ok: z.literal(true) });

export const healthEndpoints = [
  endpoint("getHealth", "GET /health", {
    summary: "Check that the gateway is up",
    access: "open",
    response: okSchema,
    handle: async () => ({ ok: true as const }),
  }),
  endpoint("getReady", "GET /ready", {
    summary: "Check that a node can take work",
    access: "open",
    response: okSchema,
    async handle({ env }) {
      if (!(await isAnyPoolReady(env)))
        throw new ApiError("no_capacity", "No node can take work. Start one with foxgate node.");
      return { ok: true as const };
    },
  }),
];
