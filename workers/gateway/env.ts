import { z } from "zod";
import type { Pool } from "./dispatch/pool.ts";
import type { Limiter } from "./limits/limiter.ts";
import type { ReportBindings } from "./reports/bindings.ts";
import type { Janitor } from "./storage/janitor.ts";
import type { Courier } from "./webhooks/courier.ts";

export interface Env extends ReportBindings {
  DB: D1Database;
  BLOBS: R2Bucket;
  POOLS: DurableObjectNamespace<Pool>;
  LIMITERS: DurableObjectNamespace<Limiter>;
  COURIERS: DurableObjectNamespace<Courier>;
  JANITORS: DurableObjectNamespace<Janitor>;
}

const durationMs = z.coerce.number().int().min(10);

const configSchema = z.object({
  FOXGATE_MASTER_KEY: z.string().min(32),
  FOXGATE_ADMIN_TOKEN: z.string().min(1),
  FOXGATE_ALLOW_PRIVATE: z.string(),
  FOXGATE_PUBLIC_URL: z.union([z.literal(""), z.url().transform((url) => new URL(url).origin)]),
  FOXGATE_LEASE_MS: durationMs,
  FOXGATE_SESSION_MINUTE_MS: durationMs,
  FOXGATE_WEBHOOK_RETRY_MS: durationMs,
});
export type Config = Readonly<z.infer<typeof configSchema>>;

/** Makes a function of the environment run once per isolate. */
export function oncePerEnv<Value>(create: (env: Env) => Value): (env: Env) => Value {
  const values = new WeakMap<Env, Value>();
  return (env) => {
    if (!values.has(env)) values.set(env, create(env));
    return values.get(env) as Value;
  };
}

export const configOf = oncePerEnv((env): Config => {
  const parsed = configSchema.safeParse(env);
  if (parsed.success) return Object.freeze(parsed.data);
  const names = parsed.error.issues.map((issue) => issue.path.join("."));
  throw new Error(`The gateway's settings are missing or invalid: ${names.join(", ")}`);
});
