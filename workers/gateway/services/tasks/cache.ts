import { mayHaveSideEffects, type TaskSpec } from "../../../../protocol/tasks.ts";
import { statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import type { CustomerContext } from "../accounts/customer.ts";
import { requestDigest } from "../jobs/idempotency.ts";
import type { CachedResult } from "./pool.ts";

/** Identifies what a task asks of the page, leaving out the fields that cannot change its result. */
export async function cacheKeyOf(env: Env, spec: TaskSpec): Promise<string | null> {
  // A repeat of a request with side effects is meant to have them again, unless it says otherwise.
  if (mayHaveSideEffects(spec) && spec.maxAgeMs === undefined) return null;
  const ignored = {
    maxAgeMs: null,
    metadata: null,
    callbackUrl: null,
    timeoutMs: null,
    queueTimeoutMs: null,
    retry: null,
  };
  return (await requestDigest(env, { ...spec, ...ignored, outputs: [...new Set(spec.outputs)].sort() })).slice(0, 32);
}

const NEWEST_RESULTS_SQL = `
  SELECT w.value ->> 'position' AS position, t.id AS taskId, t.mode, t.purgeAt AS keptUntil
  FROM json_each(?1) w CROSS JOIN tasks t ON t.seq = (
    SELECT seq FROM tasks INDEXED BY tasks_cache
    WHERE accountId = ?2 AND cacheKey = w.value ->> 'cacheKey' AND finishedAt >= w.value ->> 'since'
      AND purgeAt > ?3 AND status = 'succeeded' AND (?4 IS NULL OR keyId = ?4)
    ORDER BY finishedAt DESC LIMIT 1)`;

/** For each task that has `maxAgeMs`, the newest result young enough that this caller may see. */
export async function findCached(
  { env, caller: { account, key, settings } }: CustomerContext,
  specs: TaskSpec[],
  cacheKeys: (string | null)[],
): Promise<(CachedResult | undefined)[]> {
  const now = Date.now();
  // Older tasks are about to be pruned.
  const keptMs = settings.values.historyRetentionMs ?? Number.POSITIVE_INFINITY;
  const wanted = specs.flatMap(({ maxAgeMs }, position) =>
    maxAgeMs ? { position, cacheKey: cacheKeys[position], since: now - Math.min(maxAgeMs, keptMs) } : [],
  );
  const found: (CachedResult | undefined)[] = [];
  if (wanted.length === 0) return found;
  const onlyKey = key.scopes.includes("read") ? null : key.id;
  const query = statement(env, NEWEST_RESULTS_SQL, JSON.stringify(wanted), account.id, now, onlyKey);
  for (const { position, ...hit } of (await query.all<CachedResult & { position: number }>()).results)
    found[position] = hit;
  return found;
}
