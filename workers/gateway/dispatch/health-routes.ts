import { z } from "zod";
import { endpoint } from "../http/endpoint.ts";
import { ApiError } from "../http/errors.ts";
import { recentSettings } from "../settings/store.ts";
import { askPools } from "./pools.ts";

const okSchema = z.object({ ok: z.literal(true) });

export const healthEndpoints = [
  endpoint({
    method: "GET",
    path: "/health",
    summary: "Check that the gateway is up",
    access: "open",
    response: okSchema,
    handle: async () => ({ ok: true as const }),
  }),
  endpoint({
    method: "GET",
    path: "/ready",
    summary: "Check that a node can take work",
    access: "open",
    response: okSchema,
    async handle({ env }) {
      const ready = await askPools(env, (await recentSettings(env)).pools, (pool) => pool.isReady());
      if (!ready.includes(true))
        throw new ApiError("no_capacity", "No node can take work. Start one with foxgate node.");
      return { ok: true as const };
    },
  }),
];
