import type { Browser } from "playwright-core";
import type { FailureError } from "../../../../protocol/errors.ts";
import { currentAccount } from "../../support/account.ts";
import { leaderOf } from "../playwright-internals/targets.ts";
import { type JobLimits, MIB, overLimit } from "./job-limits.ts";
import { JobMeter, type MeteredContext } from "./job-meter.ts";
import { ProcessTable, type ProcessUse } from "./process-table.ts";

/** How long a browser may take to give back what a closed context held. */
const FREEING_MS = 3000;
const USUAL_JOB_BYTES = 300 * MIB;

export interface MeteredBrowser {
  browser: Browser;
  limits: JobLimits;
  /** Makes it take no new jobs. */
  retire(): void;
}

export const totalBytes = (processes: ProcessUse[]): number => processes.reduce((sum, { bytes }) => sum + bytes, 0);

/**
 * Measures the jobs of one browser. A subclass finds out what its engine can tell of each job. The rest is common memory,
 * whose growth is held against a job only when no other can have caused it, or when it passes all their limits together.
 */
export abstract class BrowserMeter {
  protected readonly limits: JobLimits;
  /** By context id, the warm ones too. */
  protected readonly meters = new Map<string, JobMeter>();
  protected processes: ProcessUse[] = [];
  protected commonBytes = 0;

  readonly #retire: () => void;
  readonly #leader: number | undefined;
  readonly #table = new ProcessTable();
  /** Each running job, with the least common memory that there has been since it began. */
  readonly #baselines = new Map<JobMeter, number>();
  readonly #leaving = new Set<JobMeter>();

  constructor({ browser, limits, retire }: MeteredBrowser) {
    this.limits = limits;
    this.#retire = retire;
    this.#leader = leaderOf(browser);
  }

  /** Sets the jobs' figures from `processes`, and gives the bytes that are nobody's. */
  protected abstract attribute(): number;
  /** Asks the browser for what the figures lack, if that could decide anything. Undefined if it asks nothing. */
  protected abstract inquire(jobs: JobMeter[]): Promise<unknown> | undefined;
  /** Ends the job that most likely holds the common memory. */
  abstract endSuspect(failure: FailureError): void;
  /** For a job that is being ended. */
  protected stop(_job: JobMeter): void {}

  get jobs(): JobMeter[] {
    return [...this.#baselines.keys()];
  }

  get rendererPids(): number[] {
    return this.processes.filter(({ isRenderer }) => isRenderer).map(({ pid }) => pid);
  }

  /** The most that the common memory has grown during one of the jobs. */
  get unexplainedBytes(): number {
    const explained = this.jobs.reduce((sum, job) => sum + this.explainedBytes(job), 0);
    return Math.max(0, ...this.jobs.map((job) => this.growthDuring(job) - explained));
  }

  add(context: MeteredContext): JobMeter {
    const onLimit = (failure: FailureError): void => {
      this.leave(job);
      // What it leaves behind must not count against the others.
      for (const other of this.jobs) this.#baselines.set(other, this.commonBytes);
      context.onLimit(failure);
      this.stop(job);
    };
    const job = new JobMeter({ ...context, onLimit }, this.limits);
    this.meters.set(job.contextId, job);
    return job;
  }

  begin(job: JobMeter): void {
    job.account = currentAccount();
    if (this.processes.length === 0) this.#measure();
    this.#baselines.set(job, this.commonBytes);
  }

  leave(job: JobMeter): void {
    if (this.#baselines.delete(job)) this.#leaving.add(job);
  }

  /** Once its context has closed. */
  async remove(job: JobMeter): Promise<void> {
    this.leave(job);
    this.meters.delete(job.contextId);
    setTimeout(() => this.#leaving.delete(job), FREEING_MS).unref();
    await job.downloads.remove();
  }

  /** Ends each job that has passed a limit. The promise is for what had to be asked of the browser. */
  check(jobs = this.jobs): Promise<unknown> | undefined {
    this.#measure();
    for (const job of jobs) if (this.#baselines.has(job)) job.check();
    const inquiry = this.inquire(jobs.filter((job) => this.#baselines.has(job)));
    if (!inquiry) this.#checkCommonMemory();
    return inquiry?.then(() => {
      this.#measure();
      for (const job of this.jobs) job.check();
      this.#checkCommonMemory();
    });
  }

  protected growthDuring(job: JobMeter): number {
    return this.commonBytes - (this.#baselines.get(job) ?? this.commonBytes);
  }

  /** The part of the common memory that is in the job's figures already. */
  protected explainedBytes(_job: JobMeter): number {
    return 0;
  }

  #measure(): void {
    this.processes = this.#leader ? this.#table.groupOf(this.#leader) : [];
    this.commonBytes = this.attribute();
    for (const [job, bytes] of this.#baselines) this.#baselines.set(job, Math.min(bytes, this.commonBytes));
  }

  #checkCommonMemory(): void {
    const { jobs, limits, unexplainedBytes } = this;
    const sharers = jobs.length + this.#leaving.size;
    if (jobs.length === 0) return;
    // New jobs then go elsewhere, and the one at fault is soon alone.
    if (unexplainedBytes > limits.memoryBytes + (sharers - 1) * USUAL_JOB_BYTES) this.#retire();
    const heldBytes = jobs.reduce((sum, job) => sum + job.memoryBytes, unexplainedBytes);
    if (heldBytes <= sharers * limits.memoryBytes) return;
    if (sharers === 1) jobs[0]?.end(overLimit("memory", limits));
    else this.endSuspect(overLimit("memory", limits));
  }
}
