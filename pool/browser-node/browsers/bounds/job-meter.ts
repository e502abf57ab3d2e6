import type { BrowserContext, Page } from "playwright-core";
import type { FailureError } from "../../../../protocol/errors.ts";
import { ignore } from "../../support/waiting.ts";
import { contextIdOf, countTabs } from "../playwright-internals/targets.ts";
import { ConsoleBudget } from "./console-budget.ts";
import { DownloadFiles } from "./download-files.ts";
import { consoleFlood, type JobLimits, overLimit } from "./job-limits.ts";

/** How many popups beyond the limit a job with actions may have had closed, and within how long. */
const SURPLUS_TABS = 10;
const SURPLUS_MS = 10_000;
/** Playwright keeps about this many requests, each in this many copies. */
const KEPT_REQUESTS = 10_000;
const REQUEST_COPIES = 3;

const meters = new WeakMap<BrowserContext, JobMeter>();

/** Undefined for a context that no pool has made. */
export const meterOf = (context: BrowserContext): JobMeter | undefined => meters.get(context);

export interface MeteredContext {
  page: Page;
  mainWorldPrefix: string;
  /** Must close the context. */
  onLimit(failure: FailureError): void;
}

/** What one context holds. Its browser's meter fills in the figures that take a look at the browser. */
export class JobMeter {
  readonly context: BrowserContext;
  readonly contextId: string;
  readonly limits: JobLimits;
  readonly console: ConsoleBudget;
  readonly downloads = new DownloadFiles();
  account = "";
  rendererPids: number[] = [];
  rendererBytes = 0;
  blobBytes = 0;
  /** IndexedDB, Cache Storage and the origin private file system. */
  storageBytes = 0;
  traceBytes = 0;
  failure: FailureError | undefined;

  readonly #onLimit: MeteredContext["onLimit"];
  #requestBytes = 0;
  /** When each surplus popup was closed. Undefined unless somebody closes them. */
  #surplus: number[] | undefined;

  constructor({ page, mainWorldPrefix, onLimit }: MeteredContext, limits: JobLimits) {
    this.context = page.context();
    this.contextId = contextIdOf(this.context);
    this.limits = limits;
    this.console = new ConsoleBudget(this.context, limits.consoleBytes, mainWorldPrefix);
    this.#onLimit = onLimit;
    meters.set(this.context, this);
    const followDownloads = (tab: Page): unknown =>
      tab.on("download", (file) => this.downloads.add(file).catch(ignore));
    followDownloads(page);
    this.context.on("page", (tab) => {
      followDownloads(tab);
      if (this.#hasTooManyTabs()) this.end(overLimit("tabs", limits));
    });
  }

  get memoryBytes(): number {
    return this.rendererBytes + this.blobBytes + this.#requestBytes;
  }

  get diskBytes(): number {
    const others = this.storageBytes + this.traceBytes;
    return others + this.downloads.bytes(this.limits.diskBytes - others);
  }

  /** The node itself holds a request's address, headers and body. */
  noteRequest(bytes: number): void {
    this.#requestBytes += bytes * REQUEST_COPIES - this.#requestBytes / KEPT_REQUESTS;
  }

  /** For whoever closes popups beyond the limit, and calls the result for each. Only a flood of them then ends the job. */
  allowSurplusTabs(): () => void {
    this.#surplus = [];
    return () => void this.#surplus?.push(performance.now());
  }

  /** Ends the job if its figures pass a limit. */
  check(): void {
    const { limits } = this;
    if (this.#hasTooManyTabs()) this.end(overLimit("tabs", limits));
    else if (this.diskBytes > limits.diskBytes) this.end(overLimit("disk", limits));
    else if (this.memoryBytes > limits.memoryBytes) this.end(overLimit("memory", limits));
    else if (this.console.isFlooded) this.end(consoleFlood(limits));
  }

  end(failure: FailureError): void {
    if (this.failure) return;
    this.failure = failure;
    this.#onLimit(failure);
  }

  #hasTooManyTabs(): boolean {
    let excess: number;
    try {
      excess = countTabs(this.context) - this.limits.tabs;
    } catch {
      // The context has closed.
      return false;
    }
    if (!this.#surplus) return excess > 0;
    this.#surplus = this.#surplus.filter((closedAt) => performance.now() - closedAt < SURPLUS_MS);
    return Math.max(excess, this.#surplus.length) > SURPLUS_TABS;
  }
}
