import { unlink } from "node:fs/promises";
import { basename, join } from "node:path";
import type { FailureError } from "../../../../protocol/errors.ts";
import { ignore } from "../../support/waiting.ts";
import type { PageEvent } from "../playwright-internals/pipe-filter.ts";
import { ChromiumTargets, visitedOrigins } from "../playwright-internals/targets.ts";
import { BrowserMeter, type MeteredBrowser, totalBytes } from "./browser-meter.ts";
import { measureBlobs, measureStorage } from "./chromium-questions.ts";
import { MIB, outOfMemory, overLimit } from "./job-limits.ts";
import type { JobMeter } from "./job-meter.ts";
import { signalProcess, touchedBytes } from "./process-table.ts";
import { Renderers } from "./renderers.ts";

/** A renderer that aborts by itself, so soon after it was this large, has run out of memory. */
const LARGE_BYTES = 256 * MIB;
const RECENT_MS = 2000;
/** A large process takes a while to die. */
const KILL_NOTICE_MS = 5000;
/** Common memory that has changed by less is not worth a question. */
const STEP_BYTES = 4 * MIB;
const MOST_ORIGINS = 500;

interface Notes {
  largeAt: number;
  /** The common memory at the last question. */
  askedAtBytes: number;
  asking?: Promise<void>;
  touchedBytes: number;
  /** How much its renderers wrote while the common memory grew. */
  suspicion: number;
}

/** A job's memory is that of its renderers. Its Blobs and its site storage lie in the browser's own process. */
export class ChromiumMeter extends BrowserMeter {
  readonly #targets: ChromiumTargets;
  readonly #renderers: Renderers;
  readonly #notes = new WeakMap<JobMeter, Notes>();
  #leastCommonBytes = Infinity;
  #suspectedAtBytes = Infinity;
  #unplacedLargeAt = -Infinity;
  #killedAt = -Infinity;

  constructor(options: MeteredBrowser) {
    super(options);
    this.#targets = new ChromiumTargets(options.browser, {
      onPageEvent: (contextId, event) => this.#onPageEvent(this.meters.get(contextId), event),
      onProcess: (contextId, pid) => this.#renderers.assign(pid, contextId),
      onCrash: (contextId, status) => this.#onCrash(this.meters.get(contextId), status),
      onStrayFile: (folder, name) => void unlink(join(folder, basename(name))).catch(ignore),
    });
    this.#renderers = new Renderers(this.#targets);
  }

  override begin(job: JobMeter): void {
    super.begin(job);
    this.#notesOf(job).askedAtBytes = this.commonBytes;
  }

  override remove(job: JobMeter): Promise<void> {
    this.#targets.forget(job.contextId);
    return super.remove(job);
  }

  endSuspect(failure: FailureError): void {
    const [suspect] = this.jobs.sort((a, b) => this.#notesOf(b).suspicion - this.#notesOf(a).suspicion);
    suspect?.end(failure);
  }

  protected attribute(): number {
    const now = performance.now();
    this.#renderers.update(this.processes);
    const own = totalBytes(this.processes.filter(({ isRenderer }) => !isRenderer));
    this.#leastCommonBytes = Math.min(this.#leastCommonBytes, own);
    for (const job of this.jobs) {
      const renderers = this.#renderers.of(job.contextId);
      job.rendererPids = renderers.map(({ pid }) => pid);
      job.rendererBytes = totalBytes(renderers);
      job.blobBytes = Math.min(job.blobBytes, own - this.#leastCommonBytes);
      if (job.rendererBytes >= LARGE_BYTES) this.#notesOf(job).largeAt = now;
    }
    if ((this.#renderers.unplaced[0]?.bytes ?? 0) >= LARGE_BYTES) this.#unplacedLargeAt = now;
    if (this.processes.some(({ isRenderer, bytes }) => isRenderer && bytes >= LARGE_BYTES))
      void this.#targets.reportCrashes();
    this.#suspect(own);
    return own;
  }

  protected inquire(jobs: JobMeter[]): Promise<unknown> | undefined {
    this.#killUnplaced();
    const { unplacedBytes, unplaced } = this.#renderers;
    const mayBeOver = jobs.some((job) => job.memoryBytes + unplacedBytes > this.limits.memoryBytes);
    const isLocating = mayBeOver || (unplaced[0]?.bytes ?? 0) >= LARGE_BYTES;
    const questions = jobs.flatMap((job) => this.#askAboutCommonMemory(job) ?? []);
    if (isLocating) questions.push(this.#renderers.locate([...this.meters.keys()]));
    return questions.length > 0 ? Promise.all(questions) : undefined;
  }

  protected override explainedBytes(job: JobMeter): number {
    return job.blobBytes + job.storageBytes;
  }

  /** Closing its context would end them too, but later, and a page can take a gigabyte a second. */
  protected override stop(job: JobMeter): void {
    if (job.failure?.details.resource !== "memory") return;
    for (const { pid } of this.#renderers.of(job.contextId)) signalProcess(pid, "SIGKILL");
  }

  #notesOf(job: JobMeter): Notes {
    const notes = this.#notes.get(job) ?? { largeAt: -Infinity, askedAtBytes: 0, touchedBytes: 0, suspicion: 0 };
    this.#notes.set(job, notes);
    return notes;
  }

  #onPageEvent(job: JobMeter | undefined, { kind, bytes, keptBytes }: PageEvent): boolean {
    if (kind === "console" || kind === "uncaught") return job?.console.spend(kind, bytes) ?? true;
    if (kind !== "socket") job?.noteRequest(keptBytes);
    return true;
  }

  #onCrash(job: JobMeter | undefined, status: string): void {
    if (!job) return;
    const isRecent = (at: number): boolean => performance.now() - at < RECENT_MS;
    if (status === "killed") {
      if (performance.now() - this.#killedAt < KILL_NOTICE_MS) job.end(overLimit("memory", this.limits));
    } else if (status === "oom" || isRecent(this.#notesOf(job).largeAt) || isRecent(this.#unplacedLargeAt)) {
      job.end(outOfMemory(this.limits));
    }
  }

  /** A renderer that is too large need not wait for a trace: its crash tells whom it served. */
  #killUnplaced(): void {
    const { unplaced, strays } = this.#renderers;
    const { memoryBytes } = this.limits;
    const doomed = unplaced.filter(({ bytes }) => bytes > 1.25 * memoryBytes);
    if (totalBytes(strays) > memoryBytes)
      doomed.push(...strays.slice(0, 1).filter(({ bytes }) => bytes > memoryBytes / 8));
    for (const { pid } of doomed) {
      void this.#targets.reportCrashes().then(() => {
        this.#killedAt = performance.now();
        signalProcess(pid, "SIGKILL");
      });
    }
  }

  /** To fill the browser's own processes, a renderer must nearly always write the bytes first. */
  #suspect(commonBytes: number): void {
    const growth = commonBytes - this.#suspectedAtBytes;
    if (growth >= 0 && growth < STEP_BYTES) return;
    this.#suspectedAtBytes = commonBytes;
    if (growth < 0) return;
    for (const job of this.jobs) {
      const notes = this.#notesOf(job);
      const touched = this.#renderers.of(job.contextId).reduce((sum, { pid }) => sum + touchedBytes(pid), 0);
      notes.suspicion += Math.max(0, Math.min(growth, touched - notes.touchedBytes));
      notes.touchedBytes = touched;
    }
  }

  /** Only if the browser has grown enough for the answer to matter. A system without /proc asks nothing. */
  #askAboutCommonMemory(job: JobMeter): Promise<void> | undefined {
    const notes = this.#notesOf(job);
    if (notes.asking || Math.abs(this.commonBytes - notes.askedAtBytes) < STEP_BYTES) return notes.asking;
    const grownBytes = this.commonBytes - this.#leastCommonBytes;
    const mayBeOnDisk = job.diskBytes - job.storageBytes + grownBytes > this.limits.diskBytes;
    const mayBeInMemory = job.memoryBytes - job.blobBytes + grownBytes > this.limits.memoryBytes;
    if (!mayBeOnDisk && !mayBeInMemory && job.storageBytes === 0) return undefined;
    notes.askedAtBytes = this.commonBytes;
    notes.asking = this.#ask(job, mayBeInMemory)
      .catch(ignore)
      .finally(() => {
        notes.asking = undefined;
      });
    return notes.asking;
  }

  async #ask(job: JobMeter, asksForBlobs: boolean): Promise<void> {
    const { contextId, context } = job;
    const [tab] = this.#targets.sessionsOf(contextId, "page");
    if (tab) {
      const { bytes, cachedBytes } = await measureStorage(tab, visitedOrigins(context).slice(-MOST_ORIGINS));
      job.storageBytes = bytes - cachedBytes + Math.min(cachedBytes, this.growthDuring(job));
      job.check();
    }
    if (!asksForBlobs || job.failure) return;
    const bytes = await measureBlobs(this.#targets.sessionsOf(contextId, "page", "iframe", "worker", "service_worker"));
    // Slices share their bytes, and a Blob that was read from storage has none of its own.
    job.blobBytes = Math.max(0, Math.min(bytes, this.commonBytes - this.#leastCommonBytes - job.storageBytes));
  }
}
