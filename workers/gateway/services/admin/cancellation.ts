import type { Cancellation } from "../../../../protocol/admin.ts";
import { statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { callPools } from "../pools/pools.ts";
import { loadSettings } from "../settings/store.ts";
import { findAccount } from "./accounts.ts";

/** How long the operator's request works before it answers that there is more. */
const REQUEST_BUDGET_MS = 20_000;
const PAUSE_MS = 100;

const BUSY_POOLS_SQL = `
  SELECT pool FROM tasks INDEXED BY tasks_by_status WHERE accountId = ?1 AND status IN ('queued', 'running')
  UNION SELECT pool FROM sessions INDEXED BY sessions_open WHERE accountId = ?1 AND closedAt IS NULL`;

/** The settings' pools, and any that has lost its last node but still holds work of the account. */
export async function poolsOf(env: Env, accountId: string): Promise<string[]> {
  const { results } = await statement(env, BUSY_POOLS_SQL, accountId).all<{ pool: string }>();
  return [...new Set([...(await loadSettings(env)).pools, ...results.map(({ pool }) => pool)])];
}

/** Ends the account's work in these pools. It takes at least one step, and starts no other after `deadline`. */
export async function endWork(env: Env, accountId: string, pools: string[], deadline: number): Promise<Cancellation> {
  const ended = { tasks: 0, sessions: 0 };
  for (let busy = pools; ; ) {
    const steps = await callPools(env, busy, (pool) => pool.cancelAccount(accountId));
    for (const { tasks, sessions } of steps) {
      ended.tasks += tasks;
      ended.sessions += sessions;
    }
    busy = busy.filter((_, at) => steps[at]?.more);
    if (busy.length === 0 || Date.now() >= deadline) return { ...ended, more: busy.length > 0 };
    if (steps.every(({ tasks, sessions }) => tasks + sessions === 0)) await scheduler.wait(PAUSE_MS);
  }
}

export async function cancelAccountWork(env: Env, id: string): Promise<Cancellation> {
  await findAccount(env, id);
  return endWork(env, id, await poolsOf(env, id), Date.now() + REQUEST_BUDGET_MS);
}
