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
/** Those of a transaction that may be results which a node waits on. The rest is for saved ends, which would else starve. */
const UNSAVED_PER_TRANSACTION = 40;
const BYTES_PER_TRANSACTION = 1_000_000;
/** Above this, the pool starts no task. */
const UNSETTLED_BYTES = 8_000_000;
const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 10_000;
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
  readonly #onWritten: () => void;
  /** Results that are in memory alone, with how to tell their callbacks that they are safe. */
  readonly #unsaved = new Map<PoolJob, PromiseWithResolvers<void>>();
  readonly #waiters = new Waiters<TaskUpdate>();
  #writing = false;
  #failures = 0;
  #retryAt = 0;
  #sweepAt = 0;

  constructor(env: Env, store: PoolStore, rules: PoolRules, onWritten: () => void) {
    this.#env = env;
    this.#store = store;
    this.#rules = rules;
    this.#onWritten = onWritten;
  }

  get isFailing(): boolean {
    return this.#failures > 0;
  }

  get isBehind(): boolean {
    return this.#store.usage.total.unsettledBytes > UNSETTLED_BYTES;
  }

  /** When `resume` must next be called. */
  get dueAt(): number {
    if (this.#store.usage.total.ended === 0) return Number.POSITIVE_INFINITY;
    // The alarm outlives a pool that is reset in the middle of a write.
    return this.#writing ? Date.now() + FIRST_RETRY_MS : this.#retryAt;
  }

  /** Ends a job whose `ending` is set. One that is `keptByNode` is saved here only if D1 does not take it soon. */
  settle(job: PoolJob, keptByNode = false): void {
    job.dueAt = Date.now();
    this.#store.setPhase(job, "ended");
    const mayWait = keptByNode && !this.isFailing;
    if (mayWait) this.#unsaved.set(job, Promise.withResolvers());
    else this.#store.save(job);
    this.resume();
    if (!mayWait) this.#store.wakeBy(this.dueAt);
  }

  resume(): void {
    if (!this.#writing && this.dueAt <= Date.now()) void this.#writeAll();
  }

  /** Resolves once D1 has the job's end, or with undefined when the time is over. */
  whenSettled({ id }: PoolJob, timeoutMs = SETTLE_WAIT_MS): Promise<TaskUpdate | undefined> {
    return this.#store.get(id) ? this.#waiters.wait(id, timeoutMs) : Promise.resolve(null);
  }

  /** Resolves once an ended job's node may forget it: when D1 has its end, or failing that, the pool's own storage. */
  async whenSafe(job: PoolJob): Promise<void> {
    if (this.isFailing) return;
    await Promise.race([this.whenSettled(job), ...[this.#unsaved.get(job)?.promise ?? []].flat()]);
    this.#save(job);
  }

  #save(job: PoolJob): void {
    const unsaved = this.#unsaved.get(job);
    if (!unsaved) return;
    this.#unsaved.delete(job);
    this.#store.save(job);
    this.#store.wakeBy(this.dueAt);
    unsaved.resolve();
  }

  #nextTransaction(): PoolJob[] {
    let bytes = 0;
    const unsaved: PoolJob[] = [];
    for (const job of this.#unsaved.keys().take(UNSAVED_PER_TRANSACTION)) {
      if (bytes >= BYTES_PER_TRANSACTION) break;
      bytes += job.bytes;
      unsaved.push(job);
    }
    if (this.#store.usage.total.ended === this.#unsaved.size) return unsaved;
    return [...unsaved, ...this.#store.savedEnds(JOBS_PER_TRANSACTION - unsaved.length, BYTES_PER_TRANSACTION)];
  }

  async #writeAll(): Promise<void> {
    this.#writing = true;
    // Lets the caller finish ending its other jobs, so that they go in one transaction.
    await Promise.resolve();
    try {
      for (let jobs = this.#nextTransaction(); jobs.length > 0; jobs = this.#nextTransaction()) {
        await this.#write(jobs);
        this.#failures = 0;
        this.#onWritten();
      }
    } catch (error) {
      logError("settlement failed and will be tried again", error);
      this.#retryAt = Date.now() + Math.min(FIRST_RETRY_MS * 2 ** this.#failures++, LONGEST_RETRY_MS);
    }
    this.#writing = false;
    for (const job of this.#unsaved.keys()) this.#save(job);
    this.#store.wakeBy(this.dueAt);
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
      this.#unsaved.delete(job);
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
