import { setTimeout as sleep } from "node:timers/promises";
import type { Frame } from "playwright-core";
import type { FailureError } from "../../../../protocol/errors.ts";
import { ignore, within } from "../../support/waiting.ts";
import { listenToContext } from "../playwright-internals/context-events.ts";
import { awaitIsolated, evaluateIsolated } from "../playwright-internals/isolated-world.ts";
import { BrowserMeter, totalBytes } from "./browser-meter.ts";
import { overLimit } from "./job-limits.ts";
import type { JobMeter, MeteredContext } from "./job-meter.ts";
import { type ProcessUse, signalProcess } from "./process-table.ts";

/** What a message costs beyond its text. */
const MESSAGE_BYTES = 400;
const STORAGE_CHECK_MS = 2000;
/** How long a job must be silent for a frozen process to be taken for its own. */
const SILENCE_MS = 2000;
const SILENCE_CHECK_MS = 100;
const ESTIMATE = "navigator.storage.estimate().then(({ usage }) => usage)";

const framesOf = ({ context }: JobMeter): Frame[] => context.pages().flatMap((page) => page.frames());

interface Storage {
  askAt: number;
  bytesByOrigin: Map<string | undefined, number>;
}

/**
 * Firefox does not say which process serves a context, and it quits if one is killed. So all its memory is common, and the
 * owner of a process that is too large is found by freezing it: that job alone stops answering.
 */
export class GeckoMeter extends BrowserMeter {
  readonly #storage = new WeakMap<JobMeter, Storage>();
  /** The size of each process whose freezing silenced nobody. */
  readonly #ownerless = new Map<number, number>();
  #searching: Promise<void> | undefined;

  override add(context: MeteredContext): JobMeter {
    const job = super.add(context);
    listenToContext(job.context, {
      onConsole: (message) => job.console.spend("console", message.text().length + MESSAGE_BYTES),
      onUncaught: ({ message }) => job.console.spend("uncaught", message.length + MESSAGE_BYTES),
      onRequest: (request) => job.noteRequest(request.url().length),
      onResponse: ignore,
      onRequestEnd: ignore,
    });
    return job;
  }

  override begin(job: JobMeter): void {
    super.begin(job);
    this.#storage.set(job, { askAt: performance.now() + STORAGE_CHECK_MS, bytesByOrigin: new Map() });
  }

  endSuspect(failure: FailureError): void {
    const { jobs } = this;
    if (jobs.length === 1 && this.#ownerless.size > 0) jobs[0]?.end(failure);
    else void this.#endOwner(this.#largestRenderer(), failure);
  }

  protected attribute(): number {
    const living = new Set(this.processes.map(({ pid }) => pid));
    for (const pid of this.#ownerless.keys()) if (!living.has(pid)) this.#ownerless.delete(pid);
    return totalBytes(this.processes);
  }

  protected inquire(jobs: JobMeter[]): Promise<unknown> | undefined {
    for (const job of jobs) this.#askAboutStorage(job);
    const largest = this.#largestRenderer();
    if (!largest || largest.bytes <= this.limits.memoryBytes) return undefined;
    return this.#endOwner(largest, overLimit("memory", this.limits));
  }

  #largestRenderer(): ProcessUse | undefined {
    const isSuspect = ({ pid, bytes, isRenderer }: ProcessUse): boolean =>
      isRenderer && bytes > 1.25 * (this.#ownerless.get(pid) ?? 0);
    return this.processes.filter(isSuspect).sort((a, b) => b.bytes - a.bytes)[0];
  }

  #endOwner(suspect: ProcessUse | undefined, failure: FailureError): Promise<void> | undefined {
    if (!suspect) return undefined;
    this.#searching ??= this.#search(suspect, failure).finally(() => {
      this.#searching = undefined;
    });
    return this.#searching;
  }

  /** While a neighbour is silent too, the process stays frozen, and so cannot grow. */
  async #search({ pid, bytes }: ProcessUse, failure: FailureError): Promise<void> {
    const silent = new Set(this.jobs);
    const startedAt = performance.now();
    signalProcess(pid, "SIGSTOP");
    try {
      for (const job of silent) {
        const answers = framesOf(job).map((frame) => evaluateIsolated(frame, "0"));
        // A job that has ended may have been the owner.
        void Promise.allSettled(answers).then(() => this.jobs.includes(job) && silent.delete(job));
      }
      while (silent.size > 1 || (silent.size === 1 && performance.now() - startedAt < SILENCE_MS)) {
        await sleep(SILENCE_CHECK_MS);
        if (silent.values().some((job) => !this.jobs.includes(job))) return;
      }
      // It takes a moment to end, during which it must not be blamed on another job.
      this.#ownerless.set(pid, silent.size === 0 ? bytes : Infinity);
      for (const job of silent) job.end(failure);
    } finally {
      signalProcess(pid, "SIGCONT");
    }
  }

  /** Only a page can tell, and only one that came over HTTPS or from loopback. */
  #askAboutStorage(job: JobMeter): void {
    const storage = this.#storage.get(job);
    if (!storage || performance.now() < storage.askAt) return;
    storage.askAt = Infinity;
    const frames = new Map(framesOf(job).map((frame) => [URL.parse(frame.url())?.origin, frame]));
    const asking = [...frames].map(async ([origin, frame]) => {
      if (!origin?.startsWith("http")) return;
      storage.bytesByOrigin.set(origin, Number(await awaitIsolated(frame, ESTIMATE)) || 0);
      job.storageBytes = storage.bytesByOrigin.values().reduce((sum, bytes) => sum + bytes, 0);
    });
    void within(Promise.allSettled(asking), 10 * STORAGE_CHECK_MS).then(() => {
      storage.askAt = performance.now() + STORAGE_CHECK_MS;
    });
  }
}
