import type { Page, Request, Response } from "playwright-core";

/** Beyond this many, open requests and known addresses go uncounted. */
const MOST_REQUESTS = 1000;
/** These stay open by design, or bring nothing that a page shows. */
const BACKGROUND_TYPE = /^(eventsource|websocket|media|ping|beacon|cspreport)$/;

/** What a page's current document and its frames are asking for. Times are those of `performance.now()`. */
export class OpenRequests {
  /** When a request last began or ended. */
  activeAt = -Infinity;
  /** The same, leaving out repeats of an earlier request, such as polls. */
  progressedAt = -Infinity;
  /** A script file has arrived, so the page may do things that its markup does not show. */
  hasLoadedScript = false;
  readonly #open = new Map<Request, { startedAt: number; isRepeat: boolean }>();
  readonly #asked = new Set<string>();

  constructor(page: Page) {
    page.on("request", (request) => this.#begin(request));
    page.on("response", (response) => this.#onResponse(response));
    page.on("requestfinished", (request) => this.#end(request));
    page.on("requestfailed", (request) => this.#end(request));
  }

  /** Whether a request that is no repeat has been open for less than `ms`. */
  hasOpenNew(ms: number): boolean {
    const since = performance.now() - ms;
    return this.#open.values().some(({ startedAt, isRepeat }) => startedAt > since && !isRepeat);
  }

  get hasOpenRepeat(): boolean {
    return this.#open.values().some(({ isRepeat }) => isRepeat);
  }

  get hasOpen(): boolean {
    return this.#open.size > 0;
  }

  /** Whether a script is waiting for data. */
  get hasOpenFetch(): boolean {
    return this.#open.keys().some((request) => /^(fetch|xhr)$/.test(request.resourceType()));
  }

  /** For a new document: a browser does not always tell that the last one's requests have ended. */
  clear(): void {
    this.#open.clear();
    this.#asked.clear();
    this.hasLoadedScript = false;
  }

  #begin(request: Request): void {
    if (BACKGROUND_TYPE.test(request.resourceType()) || this.#open.size >= MOST_REQUESTS) return;
    // Polls differ by a time or a random number, while the pages of a list differ by a small one.
    const address = `${request.url().slice(0, 500)} ${request.postDataBuffer()?.length}`.replace(/\d{6,}/g, "");
    const isRepeat = this.#asked.has(address);
    if (this.#asked.size < MOST_REQUESTS) this.#asked.add(address);
    this.#open.set(request, { startedAt: performance.now(), isRepeat });
    this.#note(isRepeat);
  }

  #onResponse(response: Response): void {
    const request = response.request();
    if (request.resourceType() === "script" && response.status() < 400) this.hasLoadedScript = true;
    // A body that no script reads never ends, and neither does a stream of events.
    if (response.status() >= 400 || response.headers()["content-type"]?.startsWith("text/event-stream"))
      this.#end(request);
  }

  #end(request: Request): void {
    const open = this.#open.get(request);
    if (!open) return;
    this.#open.delete(request);
    this.#note(open.isRepeat);
  }

  #note(isRepeat: boolean): void {
    this.activeAt = performance.now();
    if (!isRepeat) this.progressedAt = this.activeAt;
  }
}
