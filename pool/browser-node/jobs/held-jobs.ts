import type { Logger } from "pino";
import { FailureError } from "../../../protocol/errors.ts";
import type { JobLease } from "../../../protocol/node-messages.ts";
import { BodyAllowance } from "../network/http/large-bodies.ts";
import { errorText } from "../support/error-text.ts";
import { ignore, unlessAborted } from "../support/waiting.ts";
import { PendingReport } from "./pending-report.ts";
import type { Spool } from "./spool.ts";
import type { Gateway } from "./transfer.ts";
import { failedReport, type JobReport, Transfer } from "./transfer.ts";

export interface JobControls {
  /** Aborts when the job is cancelled or the node stops. */
  signal: AbortSignal;
  transfer: Transfer;
  /** Its places are held until what was made of the body is uploaded. */
  allowance?: BodyAllowance;
  onLoaded?(): void;
}

/** Does a job. A FailureError that it throws becomes the job's outcome. Without a report, the job is just dropped. */
export type Work = (controls: JobControls) => Promise<JobReport | undefined>;

interface HeldJob extends JobLease {
  controller: AbortController;
  /** Set once the work is over. */
  report?: JobReport;
  ended: Promise<void>;
}

/** Every job that is this node's, from its assignment until the gateway acknowledges its outcome. */
export class HeldJobs {
  readonly #jobs = new Map<string, HeldJob>();
  readonly #client: Gateway;
  readonly #spool: Spool;
  readonly #logger: Logger;
  #stopping = false;

  constructor(client: Gateway, spool: Spool, logger: Logger) {
    this.#client = client;
    this.#spool = spool;
    this.#logger = logger;
  }

  leases(): JobLease[] {
    return [...this.#jobs.values()].map(({ jobId, attempt }) => ({ jobId, attempt }));
  }

  counts(): { running: number; unacknowledged: number } {
    const unacknowledged = [...this.#jobs.values()].filter(({ report }) => report).length;
    return { running: this.#jobs.size - unacknowledged, unacknowledged };
  }

  /** Takes up the reports that an earlier process left. */
  async restore(): Promise<void> {
    const spooled = await this.#spool.load();
    for (const { lease, report, file } of spooled.sort((a, b) => a.lease.attempt - b.lease.attempt)) {
      this.#logger.info({ taskId: lease.jobId, attempt: lease.attempt }, "resending a spooled result");
      this.#hold(lease, async () => report, file);
    }
  }

  /** Does nothing, and gives false, if this attempt or a later one is held already. */
  start(lease: JobLease, work: Work): boolean {
    const held = this.#jobs.get(lease.jobId);
    // An escalated or declined job may come again with the same attempt number, before its callback is answered.
    const handedBack = ["escalated", "declined"].includes(held?.report?.outcome.status ?? "");
    const isRepeat = held && (held.attempt > lease.attempt || (held.attempt === lease.attempt && !handedBack));
    if (isRepeat || this.#stopping) return false;
    this.#hold(lease, work);
    return true;
  }

  /** Resolves once the job is no longer held. */
  async ended(jobId: string): Promise<void> {
    await this.#jobs.get(jobId)?.ended;
  }

  cancel({ jobId, attempt }: JobLease): void {
    const held = this.#jobs.get(jobId);
    if (!held || held.attempt > attempt) return;
    this.#jobs.delete(jobId);
    held.controller.abort();
    this.#logger.info({ taskId: jobId, attempt: held.attempt }, "task cancelled");
  }

  /** Abandons running work. Reports that are not yet acknowledged stay in the spool. */
  async stop(): Promise<void> {
    this.#stopping = true;
    const held = [...this.#jobs.values()];
    for (const { controller } of held) controller.abort();
    await Promise.all(held.map(({ ended }) => ended));
  }

  #hold({ jobId, attempt }: JobLease, work: Work, file?: string): void {
    this.cancel({ jobId, attempt });
    const job: HeldJob = { jobId, attempt, controller: new AbortController(), ended: Promise.resolve() };
    this.#jobs.set(jobId, job);
    job.ended = this.#run(job, work, file).finally(() => {
      if (this.#jobs.get(jobId) === job) this.#jobs.delete(jobId);
    });
  }

  async #run(job: HeldJob, work: Work, file?: string): Promise<void> {
    const { signal } = job.controller;
    const fields = { taskId: job.jobId, attempt: job.attempt };
    const transfer = new Transfer(this.#client, job, signal);
    const allowance = new BodyAllowance();
    const report = await unlessAborted(work({ signal, transfer, allowance }), signal).catch((error: unknown) => {
      if (signal.aborted) return undefined;
      if (error instanceof FailureError) return failedReport(error);
      this.#logger.error({ ...fields, cause: errorText(error) }, "the node failed at a task");
      return failedReport(new FailureError("node_lost", "The node failed unexpectedly: its log has the cause."));
    });
    job.report = report;
    // A restored report that another file of the same job has replaced.
    if (!report && file && !this.#stopping) await this.#spool.remove(file);
    const pending = report && new PendingReport(this.#spool, job, report, file);
    const outcome = report && (await transfer.store(report).catch(ignore));
    allowance.release();
    if (outcome) pending?.stored(outcome);
    const answer = outcome && (await transfer.callBack(outcome).catch(ignore));
    if (answer && !answer.ok) this.#logger.warn({ ...fields, status: answer.status }, "the gateway refused an outcome");
    await (!answer && this.#stopping ? pending?.keep() : pending?.forget());
  }
}
