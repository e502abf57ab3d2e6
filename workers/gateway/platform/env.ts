import { z } from "zod";
import type { Page } from "../../../protocol/common.ts";
import type { CrashGroup, CrashQuery, Rollup, RollupQuery } from "../../../protocol/reports.ts";

export interface Env {
  DB: D1Database;
  BLOBS: R2Bucket;
  POOLS: DurableObjectNamespace;
  LIMITERS: DurableObjectNamespace;
  COURIERS: DurableObjectNamespace;
  JANITORS: DurableObjectNamespace;
  // A gateway may be deployed without either report Worker.
  TELEMETRY?: Fetcher & { rollups(query: RollupQuery, siteKey: string): Promise<Page<Rollup>> };
  CRASHES?: Fetcher & { groups(query: CrashQuery): Promise<Page<CrashGroup>> };
  FOXGATE_SITE_KEY?: string;
}

/** What a service may use of its surroundings. */
export interface ServiceContext {
  env: Env;
  execution: Pick<ExecutionContext, "waitUntil">;
  /** Where customers reach the gateway. */
  origin: string;
}

const durationMs = z.coerce.number().int().min(10);

const configSchema = z.object({
  FOXGATE_MASTER_KEY: z.string().min(32),
  /** Only while the master key is being rotated. */
  FOXGATE_NEXT_MASTER_KEY: z.string().min(32).optional(),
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
