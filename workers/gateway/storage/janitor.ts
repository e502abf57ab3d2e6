import { DurableObject } from "cloudflare:workers";
import type { Env } from "../env.ts";
import { logError } from "../log.ts";
import { runBatch, statement } from "./database.ts";
import { callObject, wakeBy } from "./objects.ts";
import { deleteBlobs } from "./payloads.ts";

const ROWS_PER_SWEEP = 200;
/** Expiry is checked on every read, so sweeps can wait to gather work. */
const SWEEP_GAP_MS = 1000;
const RETRY_MS = 30_000;

interface Purgeable {
  id: string;
  hasBlobs: number;
}

/** Deletes what jobs left behind. The blobs go first, so that a failure leaves the rows that lead to them. */
export async function purgeJobs(env: Env, table: "tasks" | "sessions", jobs: Purgeable[]): Promise<void> {
  if (jobs.length === 0) return;
  await Promise.all(jobs.filter((job) => job.hasBlobs).map((job) => deleteBlobs(env, job.id)));
  const ids = JSON.stringify(jobs.map((job) => job.id));
  await runBatch(env, [
    statement(env, "DELETE FROM results WHERE taskId IN (SELECT value FROM json_each(?1))", ids),
    statement(
      env,
      `UPDATE ${table} SET purgeAt = NULL, hasBlobs = 0 WHERE id IN (SELECT value FROM json_each(?1))`,
      ids,
    ),
  ]);
}

/** Enforces retention. There is one, and its alarm is computed from the rows in D1. */
export class Janitor extends DurableObject<Env> {
  sweepBy(at: number): Promise<void> {
    return wakeBy(this.ctx.storage, at);
  }

  override async alarm(): Promise<void> {
    try {
      await this.#sweep("tasks");
      await this.#sweep("sessions");
    } catch (error) {
      logError("retention sweep failed", error);
      await this.sweepBy(Date.now() + RETRY_MS);
    }
  }

  async #sweep(table: "tasks" | "sessions"): Promise<void> {
    const now = Date.now();
    const sql = `SELECT id, hasBlobs, purgeAt FROM ${table} WHERE purgeAt IS NOT NULL ORDER BY purgeAt LIMIT ?1`;
    const { results } = await statement(this.env, sql, ROWS_PER_SWEEP).all<Purgeable & { purgeAt: number }>();
    const due = results.filter((job) => job.purgeAt <= now);
    await purgeJobs(this.env, table, due);
    const next = results[due.length];
    if (next) await this.sweepBy(Math.max(next.purgeAt, now + SWEEP_GAP_MS));
    else if (due.length === ROWS_PER_SWEEP) await this.sweepBy(now);
  }
}

export const scheduleSweep = (env: Env, at: number): Promise<void> =>
  callObject(() => env.JANITORS.getByName("janitor").sweepBy(at));
