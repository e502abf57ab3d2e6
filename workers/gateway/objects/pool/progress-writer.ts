import type { Env } from "../../platform/env.ts";
import { logError } from "../../platform/log.ts";
import { type Progress, recordProgress } from "../../services/tasks/settlement.ts";
import type { PoolTask } from "./jobs.ts";

const DELAY_MS = 1000;

export const progressOf = (job: PoolTask): Progress => ({
  status: job.phase === "running" || (job.phase === "ended" && job.runs > 0) ? "running" : "queued",
  attempts: job.runs,
  startedAt: job.startedAt,
});

/**
 * Copies "running" to history a moment late, for many tasks at once. A task that ends sooner costs no write, and
 * a copy that is lost does no harm: reading one task asks the pool, and settlement writes every field.
 */
export class ProgressWriter {
  readonly #env: Env;
  readonly #changed = new Map<string, PoolTask>();

  constructor(env: Env) {
    this.#env = env;
  }

  note(job: PoolTask): void {
    if (this.#changed.size === 0) setTimeout(() => this.#write(), DELAY_MS);
    this.#changed.set(job.id, job);
  }

  #write(): void {
    const live = [...this.#changed.values()].filter((job) => job.phase !== "ended");
    this.#changed.clear();
    if (live.length === 0) return;
    const progress = live.map((job) => ({ id: job.id, ...progressOf(job) }));
    recordProgress(this.#env, progress).catch((error: unknown) => logError("could not record progress", error));
  }
}
