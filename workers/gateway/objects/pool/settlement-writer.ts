import { runBatch } from "../../platform/database.ts";
import { configOf, type Env } from "../../platform/env.ts";
import { logError } from "../../platform/log.ts";
import { scheduleSweep } from "../../services/jobs/retention.ts";
import { closingStatements } from "../../services/sessions/settlement.ts";
import type { TaskUpdate } from "../../services/tasks/pool.ts";
import { settlementStatements } from "../../services/tasks/settlement.ts";
import type { TaskRow } from "../../services/tasks/tables.ts";
import { accountsWithDueEvents, wakeCourier } from "../../services/webhooks/events.ts";
import type { PoolJob } from "./jobs.ts";
import type { PoolRules } from "./pool-rules.ts";
import type { PoolStore } from "./pool-store.ts";
import { sessionSettlement, taskSettlement } from "./settlements.ts";
import { Waiters } from "./waiters.ts";

const JOBS_PER_TRANSACTION = 50;
const RETRY_MS = 1000;
/** How long a request waits for a decided end to reach D1. */
export const SETTLE_WAIT_MS = 10_000;
/**
 * Writes ended jobs to D1, and only then forgets them. Jobs that end while a write is on its way share the next one,
 * so a busy pool pays far less than a transaction per task.
 */
export class SettlementWriter {
  readonly #env: Env;
  readonly #store: PoolStore;
  readonly #rules: PoolRules;
  readonly #pending = new Set<PoolJob>();
  readonly #waiters = new Waiters<TaskUpdate>();
  #writing = false;
  #sweepAt = 0;

  constructor(env: Env, store: PoolStore, rules: PoolRules) {
    this.#env = env;
    this.#store = store;
    this.#rules = rules;
  }

  /** Takes a job whose `ending` is set. */
  settle(job: PoolJob): void {
    job.dueAt = Date.now() + RETRY_MS;
    this.#pending.add(job);
    if (!this.#writing) void this.#writeAll();
  }

  /** Resolves once D1 has the job's end, or with undefined when the time is over. */
  whenSettled(job: PoolJob, timeoutMs = SETTLE_WAIT_MS): Promise<TaskUpdate | undefined> {
    return this.#store.get(job.id) ? this.#waiters.wait(job.id, timeoutMs) : Promise.resolve(null);
  }

  async #writeAll(): Promise<void> {
    this.#writing = true;
    // Lets the caller finish ending its other jobs, so that they go in one transaction.
    await Promise.resolve();
    try {
      while (this.#pending.size > 0) await this.#write([...this.#pending.values().take(JOBS_PER_TRANSACTION)]);
    } catch (error) {
      logError("settlement failed and will be tried again", error);
      for (const job of this.#pending) {
        job.dueAt = Date.now() + RETRY_MS;
        this.#store.save(job);
      }
      this.#pending.clear();
    } finally {
      this.#writing = false;
    }
  }

  async #write(jobs: PoolJob[]): Promise<void> {
    const env = this.#env;
    const { resultRetentionMs } = this.#rules.settings;
    const minuteMs = configOf(env).FOXGATE_SESSION_MINUTE_MS;
    const tasks = jobs.flatMap((job) =>
      job.kind === "task" && job.ending ? taskSettlement(job, job.ending, resultRetentionMs) : [],
    );
    const sessions = jobs.flatMap((job) =>
      job.kind === "session" && job.ending ? sessionSettlement(job, job.ending, resultRetentionMs, minuteMs) : [],
    );
    const answers = await runBatch(env, [
      ...(sessions.length > 0 ? closingStatements(env, sessions) : []),
      ...(tasks.length > 0 ? settlementStatements(env, tasks) : []),
      accountsWithDueEvents(env, [...new Set(jobs.map((job) => job.accountId))]),
    ]);
    const ended = new Map(
      tasks.length > 0 ? ((answers.at(-2)?.results ?? []) as TaskRow[]).map((row) => [row.id, row]) : [],
    );

    // Before the jobs are forgotten, so that a failure here is tried again too.
    const accounts = (answers.at(-1)?.results ?? []) as { accountId: string }[];
    await Promise.all([
      ...accounts.map(({ accountId }) => wakeCourier(env, accountId)),
      this.#planSweep([...tasks, ...sessions]),
    ]);

    const results = new Map(tasks.map((task) => [task.id, task.result]));
    for (const job of jobs) {
      this.#pending.delete(job);
      this.#store.delete(job);
      const row = ended.get(job.id);
      this.#waiters.wake(job.id, row ? { row, result: results.get(job.id) ?? null } : null);
    }
  }

  /** Each sweep schedules the next, so the janitor is called only if none is scheduled, or one is needed sooner. */
  async #planSweep(settled: { purgeAt: number | null }[]): Promise<void> {
    const earliest = Math.min(...settled.flatMap(({ purgeAt }) => purgeAt ?? []));
    if (earliest === Number.POSITIVE_INFINITY || (this.#sweepAt > Date.now() && this.#sweepAt <= earliest)) return;
    await scheduleSweep(this.#env, earliest);
    this.#sweepAt = earliest;
  }
}
