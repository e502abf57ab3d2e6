import type { Frame, Page, Request, Response } from "playwright-core";
import type { FailureError } from "../../../protocol/errors.ts";
import type { WaitUntil } from "../../../protocol/page-options.ts";
import { onNewDocument } from "../browsers/playwright-internals/frames.ts";
import { evaluateIsolated } from "../browsers/playwright-internals/isolated-world.ts";
import type { Route } from "../network/egress/route.ts";
import { isRedirect, schemeDenied } from "../network/redirects.ts";
import { unlessAborted, within } from "../support/waiting.ts";
import { challengeIn } from "./challenge.ts";
import { navigationFailure } from "./navigation-errors.ts";
import { OpenRequests } from "./open-requests.ts";

/** How a navigation ends when the browser drops it and stays where it was: a download, a 204, a newer navigation. */
const DROPPED = /ERR_ABORTED|NS_BINDING_ABORTED|NS_ERROR_ABORT|Download is starting|interrupted by another navigation/;
/** A failure reaches `goto` and the page's events by different ways, and only the events tell which URL it was. */
const EVENT_GRACE_MS = 250;
const STALL_CHECK_MS = 500;

/** The event of Playwright's that a wait begins with. */
export const loadStateOf = (waitUntil: WaitUntil): Exclude<WaitUntil, "settled"> =>
  waitUntil === "settled" ? "load" : waitUntil;

/** The first request of a new tab has no frame until the tab is announced. */
export function frameOf(request: Request): Frame | undefined {
  try {
    return request.frame();
  } catch {
    return undefined;
  }
}

/** Follows a page's main frame through every navigation, those that the page starts itself too. */
export class Navigation {
  /** Grows whenever a navigation starts, so that a reader can tell that the page changed under it. */
  started = 0;
  /** The response behind the page, or behind the download that `open` led to. */
  response: Response | undefined;
  /** Grows whenever the page gets a new document. */
  documents = 0;
  /** The document whose content was last waited for, when that wait had to end, and what it left wanting. */
  lastWait: { document: number; endsAt: number; shortfall: string | undefined } | undefined;
  readonly requests: OpenRequests;
  readonly page: Page;
  readonly #route: Route;
  #pending: { request: Request; response?: Response; ended: PromiseWithResolvers<void> } | undefined;
  #lastUrl: string | undefined;
  #lastRedirect: Response | undefined;
  #failure = new AbortController();

  constructor(page: Page, route: Route) {
    this.page = page;
    this.#route = route;
    this.requests = new OpenRequests(page);
    page.on("request", (request) => this.#onRequest(request));
    page.on("response", (response) => this.#onResponse(response));
    page.on("requestfailed", (request) => this.#onRequestFailed(request));
    page.on("download", () => this.#pending?.response && this.#onDropped());
    // No event tells of the end of a navigation in a tab that has closed or crashed.
    page.once("close", () => this.#end()).once("crash", () => this.#end());
    onNewDocument(page.mainFrame(), () => {
      this.documents++;
      this.requests.clear();
      const response = this.#pending?.response;
      if (!response) return;
      this.response = response;
      this.#end();
    });
  }

  /** Aborts, with a FailureError, once a navigation fails. `open` and `reset` give a new one. */
  get failed(): AbortSignal {
    return this.#failure.signal;
  }

  /** Starts afresh, without the last failure and the last response. */
  reset(): void {
    if (this.failed.aborted) this.#failure = new AbortController();
    this.response = undefined;
  }

  /** It has no deadline of its own. */
  async open(url: string, waitUntil: WaitUntil): Promise<void> {
    this.reset();
    this.#lastUrl = url;
    try {
      await this.#untilLoaded(this.page.goto(url, { waitUntil: loadStateOf(waitUntil), timeout: 0 }), waitUntil, () =>
        Boolean(this.response),
      );
    } catch (error) {
      if (this.#pending) await within(this.#pending.ended.promise, EVENT_GRACE_MS);
      this.failed.throwIfAborted();
      const wasDropped = DROPPED.test(String(error)) && (this.response || this.#pending);
      if (!wasDropped) throw navigationFailure(this.#route, this.#lastUrl, error);
    }
  }

  async show(html: string, waitUntil: WaitUntil): Promise<void> {
    const started = this.started;
    // The blank page is complete too, but it has nothing in it.
    const hasContent = (): Promise<boolean> =>
      this.#holds("document.querySelector('head > *') || document.body?.firstChild");
    await this.#untilLoaded(
      this.page.setContent(html, { waitUntil: loadStateOf(waitUntil), timeout: 0 }),
      waitUntil,
      hasContent,
    ).catch((error: unknown) => {
      if (this.started === started) throw error;
    });
  }

  /** Waits out the navigations that the page has started, and throws if one failed. */
  async settle(waitUntil: WaitUntil): Promise<void> {
    await this.#pending?.ended.promise;
    await this.#untilLoaded(this.page.waitForLoadState(loadStateOf(waitUntil), { timeout: 0 }), waitUntil, () => true);
  }

  get isPending(): boolean {
    return this.#pending !== undefined;
  }

  /** A page that calls `stop()`, or starts a download while it is parsed, becomes complete without any load event. */
  async #untilLoaded(
    loading: Promise<unknown>,
    waitUntil: WaitUntil,
    hasArrived: () => boolean | Promise<boolean>,
  ): Promise<void> {
    const loaded = unlessAborted(loading, this.failed).then(() => true);
    const isComplete = async (): Promise<boolean> =>
      waitUntil !== "networkidle" &&
      !this.#pending &&
      (await hasArrived()) &&
      this.#holds("document.readyState === 'complete'");
    while (!(await within(loaded, STALL_CHECK_MS))) {
      if (await Promise.race([loaded, isComplete()])) return;
    }
  }

  #holds(condition: string): Promise<boolean> {
    return evaluateIsolated<boolean>(this.page.mainFrame(), `Boolean(${condition})`).catch(() => false);
  }

  #onRequest(request: Request): void {
    if (!request.isNavigationRequest() || request.frame() !== this.page.mainFrame()) return;
    if (!/^https?:/.test(request.url())) return;
    this.started++;
    this.#lastUrl = request.url();
    this.#pending = { request, ended: this.#pending?.ended ?? Promise.withResolvers() };
  }

  #onResponse(response: Response): void {
    if (response.request() !== this.#pending?.request) return;
    const headers = response.headers();
    // At once, before the challenge's own script can answer it.
    const challenge = challengeIn({ statusCode: response.status(), headers });
    if (challenge) {
      this.#fail(challenge);
      return;
    }
    if (isRedirect(response.status(), headers)) {
      this.#lastRedirect = response;
      const scheme = URL.parse(headers.location ?? "", response.url())?.protocol;
      if (scheme && !/^https?:$/.test(scheme)) this.#fail(schemeDenied(scheme));
      return;
    }
    this.#pending.response = response;
    if ([204, 205].includes(response.status())) this.#onDropped();
  }

  #onRequestFailed(request: Request): void {
    // With no navigation under way, it may be the page's own body that broke off.
    if (request !== (this.#pending?.request ?? this.response?.request())) return;
    const cause = request.failure()?.errorText ?? "";
    if (DROPPED.test(cause) && !this.#route.refusalFor(new URL(request.url()))) this.#onDropped();
    else this.#fail(navigationFailure(this.#route, request.url(), cause));
  }

  #onDropped(): void {
    // A redirect that was not followed is the answer.
    const wasRedirected = this.#lastRedirect?.request() === this.#pending?.request.redirectedFrom();
    this.response ??= this.#pending?.response ?? (wasRedirected ? this.#lastRedirect : undefined);
    this.#end();
  }

  #fail(error: FailureError): void {
    this.#failure.abort(error);
    this.#end();
  }

  #end(): void {
    this.#pending?.ended.resolve();
    this.#pending = undefined;
  }
}
