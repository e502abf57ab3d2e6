import type { Outcome } from "../../../protocol/jobs.ts";
import type { JobLease } from "../../../protocol/node-messages.ts";
import type { Spool } from "./spool.ts";
import type { JobReport } from "./transfer.ts";

/** A report that is acknowledged sooner never touches the disk. */
const SPOOL_AFTER_MS = 250;

/** What the gateway still lacks of a job's report, in memory and soon in the spool too. */
export class PendingReport {
  readonly #spool: Spool;
  readonly #lease: JobLease;
  readonly #timer: NodeJS.Timeout;
  #report: JobReport;
  #file: Promise<string | undefined> | undefined;
  #outdated = new AbortController();

  /** `file` is given if the spool has the report already. */
  constructor(spool: Spool, lease: JobLease, report: JobReport, file?: string) {
    this.#spool = spool;
    this.#lease = lease;
    this.#report = report;
    this.#file = file ? Promise.resolve(file) : undefined;
    this.#timer = setTimeout(() => this.#file ?? this.#save(), SPOOL_AFTER_MS);
  }

  /** The blobs are uploaded. The callback may have to wait out an outage, so they leave memory and disk now. */
  stored(outcome: Outcome): void {
    const { blobs } = this.#report;
    this.#report = { outcome, blobs: [] };
    if (blobs.length === 0) return;
    if (this.#file) void this.#save();
    // Emptied in place once no write reads them, because the job's promises keep the report while the job is held.
    void Promise.resolve(this.#file).then(() => blobs.splice(0));
  }

  /** Leaves it in the spool, for the next process. */
  async keep(): Promise<void> {
    clearTimeout(this.#timer);
    await (this.#file ?? this.#save());
  }

  async forget(): Promise<void> {
    clearTimeout(this.#timer);
    if (!this.#file) return;
    this.#outdated.abort();
    const file = await this.#file;
    if (file) await this.#spool.remove(file);
  }

  /** An earlier file goes only once the new one is there. */
  #save(): Promise<string | undefined> {
    const earlier = this.#file;
    this.#outdated.abort();
    this.#outdated = new AbortController();
    this.#file = this.#spool.save(this.#lease, this.#report, this.#outdated.signal).then(async (file) => {
      const old = await earlier;
      if (file && old) await this.#spool.remove(old);
      return file ?? old;
    });
    return this.#file;
  }
}
