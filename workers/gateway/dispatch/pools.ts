import type { Env } from "../env.ts";
import { ApiError } from "../http/errors.ts";
import { loadSettings, type SettingsState } from "../settings/store.ts";
import { callObject } from "../storage/objects.ts";
import type { Pool, PoolStatus } from "./pool.ts";

/** A pool's methods as a stub offers them. Their arguments and results are plain data. */
type RemotePool = {
  [Name in keyof Pool]: Pool[Name] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Promise<Awaited<Result>>
    : never;
};

export function askPool<Result>(env: Env, name: string, ask: (pool: RemotePool) => Promise<Result>): Promise<Result> {
  return callObject(() => ask(env.POOLS.getByName(name) as unknown as RemotePool));
}

export function askPools<Result>(
  env: Env,
  names: readonly string[],
  ask: (pool: RemotePool) => Promise<Result>,
): Promise<Result[]> {
  return Promise.all(names.map((name) => askPool(env, name, ask)));
}

export function refuseUnknownPool({ pools }: SettingsState, name: string): void {
  if (pools.includes(name)) return;
  throw new ApiError("unsupported", `The pool ${name} has no nodes. Leave pool out, or ask the operator for its name.`);
}

export async function poolStatuses(env: Env): Promise<(PoolStatus & { name: string })[]> {
  const { pools } = await loadSettings(env);
  return Promise.all(pools.map(async (name) => ({ name, ...(await askPool(env, name, (pool) => pool.status())) })));
}
