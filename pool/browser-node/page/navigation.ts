import type { Page, Request, Response } from "playwright-core";
import type { FailureError } from "../../../protocol/errors.ts";
import type { WaitUntil } from "../../../protocol/page-options.ts";
import { unlessAborted } from "../browsers/waiting.ts";
import type { Route } from "../egress/route.ts";
import { within } from "../waiting.ts";
import { navigationFailure, schemeDenied } from "./navigation-errors.ts";

/** How a navigation ends when the browser drops it and stays where it was: a download, a 204, a newer navigation. */
const DROPPED = /ERR_ABORTED|NS_BINDING_ABORTED|NS_ERROR_ABORT|Download is starting|interrupted by another navigation/;
/** A failure reaches `goto` and the page's events by different ways, and only the events tell which URL it was. */
const EVENT_GRACE_MS = 250;

const isRedirect = (response: Response): boolean =>
  [301, 302, 303, 307, 308].includes(response.status()) && "location" in response.headers();

/** Follows a page's main frame through every navigation, those that the page starts itself too. */
export class Navigation {
  /** Grows whenever a navigation starts, so that a reader can tell that the page changed under it. */
  started = 0;
  /** The response behind the page, or behind the download that `open` led to. */
  response: Response | undefined;
  readonly #page: Page;
  readonly #route: Route;
  #pending: { request: Request; response?: Response; ended: PromiseWithResolvers<void> } | undefined;
  #lastUrl: string | undefined;
  #failure = new AbortController();

  constructor(page: Page, route: Route) {
    this.#page = page;
    this.#route = route;
    page.on("request", (request) => this.#onRequest(request));
    page.on("response", (response) => this.#onResponse(response));
    page.on("requestfailed", (request) => this.#onRequestFailed(request));
    page.on("download", () => this.#pending?.response && this.#onDropped());
    page.on("framenavigated", (frame) => {
      const response = this.#pending?.response;
      if (frame !== page.mainFrame() || !response) return;
      this.response = response;
      this.#end();
    });
  }

  /** Aborts, with a FailureError, once a navigation fails. `open` starts afresh. */
  get failed(): AbortSignal {
    return this.#failure.signal;
  }

  /** It has no deadline of its own. */
  async open(url: string, waitUntil: WaitUntil): Promise<void> {
    if (this.failed.aborted) this.#failure = new AbortController();
    this.response = undefined;
    this.#lastUrl = url;
    try {
      await unlessAborted(this.#page.goto(url, { waitUntil, timeout: 0 }), this.failed);
    } catch (error) {
      if (this.#pending) await within(this.#pending.ended.promise, EVENT_GRACE_MS);
      this.failed.throwIfAborted();
      const wasDropped = DROPPED.test(String(error)) && (this.response || this.#pending);
      if (!wasDropped) throw navigationFailure(this.#route, this.#lastUrl, error);
    }
  }

  async show(html: string, waitUntil: WaitUntil): Promise<void> {
    const started = this.started;
    await unlessAborted(this.#page.setContent(html, { waitUntil, timeout: 0 }), this.failed).catch((error: unknown) => {
      if (this.started === started) throw error;
    });
  }

  /** Waits out the navigations that the page has started, and throws if one failed. */
  async settle(waitUntil: WaitUntil): Promise<void> {
    await this.#pending?.ended.promise;
    await unlessAborted(this.#page.waitForLoadState(waitUntil, { timeout: 0 }), this.failed);
  }

  get isPending(): boolean {
    return this.#pending !== undefined;
  }

  #onRequest(request: Request): void {
    if (!request.isNavigationRequest() || request.frame() !== this.#page.mainFrame()) return;
    if (!/^https?:/.test(request.url())) return;
    this.started++;
    this.#lastUrl = request.url();
    this.#pending = { request, ended: this.#pending?.ended ?? Promise.withResolvers() };
  }

  #onResponse(response: Response): void {
    if (response.request() !== this.#pending?.request) return;
    if (isRedirect(response)) {
      const scheme = URL.parse(response.headers().location ?? "", response.url())?.protocol;
      if (scheme && !/^https?:$/.test(scheme)) this.#fail(schemeDenied(scheme));
      return;
    }
    this.#pending.response = response;
    if ([204, 205].includes(response.status())) this.#onDropped();
  }

  #onRequestFailed(request: Request): void {
    if (request !== this.#pending?.request) return;
    const cause = request.failure()?.errorText ?? "";
    if (DROPPED.test(cause)) this.#onDropped();
    else this.#fail(navigationFailure(this.#route, request.url(), cause));
  }

  #onDropped(): void {
    this.response ??= this.#pending?.response;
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
