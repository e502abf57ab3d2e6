import { DurableObject } from "cloudflare:workers";
import { statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { logError } from "../../platform/log.ts";
import { wakeBy } from "../../platform/objects.ts";
import { type JanitorMethods, type JobTable, type Purgeable, purgeJobs } from "../../services/jobs/retention.ts";

const ROWS_PER_SWEEP = 200;
/** Expiry is checked on every read, so sweeps can wait to gather work. */
const SWEEP_GAP_MS = 1000;
const RETRY_MS = 30_000;

/** Enforces retention. There is one, and its alarm is computed from the rows in D1. */
export class Janitor extends DurableObject<Env> implements JanitorMethods {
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

  async #sweep(table: JobTable): Promise<void> {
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
