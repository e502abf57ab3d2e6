import type { Env } from "../env.ts";
import { logError } from "../log.ts";
import { type Progress, recordProgress } from "../tasks/settlement.ts";
import type { TaskJob } from "./jobs.ts";

const DELAY_MS = 1000;

export const progressOf = (job: TaskJob): Progress => ({
  status: job.phase === "running" || (job.phase === "ended" && job.runs > 0) ? "running" : "queued",
  attempts: job.runs,
  startedAt: job.startedAt,
});

/**
 * Copies "running" to history a moment late, for many tasks at once. A task that ends sooner costs no write, and
 * a copy that is lost does no harm: reading one task asks the pool, and settlement writes every field.
 */
export class ProgressMirror {
  readonly #env: Env;
  readonly #changed = new Set<TaskJob>();

  constructor(env: Env) {
    this.#env = env;
  }

  note(job: TaskJob): void {
    if (this.#changed.size === 0) setTimeout(() => this.#write(), DELAY_MS);
    this.#changed.add(job);
  }

  #write(): void {
    const live = [...this.#changed].filter((job) => job.phase !== "ended");
    this.#changed.clear();
    if (live.length === 0) return;
    const progress = live.map((job) => ({ id: job.id, ...progressOf(job) }));
    recordProgress(this.#env, progress).catch((error: unknown) => logError("could not record progress", error));
  }
}
