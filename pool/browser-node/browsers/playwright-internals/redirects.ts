import type { EventEmitter } from "node:events";
import type { Page } from "playwright-core";
import type { EngineName } from "../../../../protocol/browser-options.ts";
import type { HeaderMap } from "../../network/messages.ts";
import { redirectsBefore } from "../../network/redirects.ts";
import { implOf, MissingInternalsError } from "./impl.ts";

// Playwright routes only the first request of a redirect chain, and repeats that one's headers on every later hop,
// whatever its origin. The browser does pause each hop, so this takes those pauses over from the pinned Playwright.

export interface Hop {
  url: URL;
  method: string;
  headers: HeaderMap;
  /** It is to become the document of a tab. */
  isPage: boolean;
  /** How many redirects led here. */
  redirects: number;
}

/** Gives the headers to send, or null to drop the request. */
export type HopHandler = (hop: Hop) => Promise<HeaderMap | null>;

interface RequestImpl {
  url(): string;
  isNavigationRequest(): boolean;
  frame(): { parentFrame(): unknown } | null;
  redirectedFrom(): RequestImpl | null;
}

type HeaderList = { name: string; value: string }[];
type Send = (method: string, parameters: object) => unknown;

interface Manager {
  _page?: { browserContext: object } | null;
  _serviceWorker?: { browserContext: object } | null;
}

interface CdpManager extends Manager {
  _requestIdToRequest: Map<string, { request: RequestImpl; _originalRequestRoute?: object }>;
  _onRequest(
    source: object,
    event: { requestId: string; redirectResponse?: object },
    pausedSource?: { session: { _sendMayFail: Send } },
    paused?: { requestId: string; request: { method: string; headers: HeaderMap } },
  ): void;
}

interface BidiManager extends Manager {
  _requests: Map<string, { request: RequestImpl }>;
  _session: { sendMayFail: Send };
  _eventListeners: { emitter: EventEmitter; eventName: string; handler: BidiManager["_onBeforeRequestSent"] }[];
  _onBeforeRequestSent(event: {
    redirectCount: number;
    intercepts?: string[];
    request: { request: string; method: string; headers: { name: string; value: { value: string } }[] };
  }): void;
}

const handlers = new WeakMap<object, HopHandler>();
const patched = new WeakSet<object>();

function handlerOf({ _page, _serviceWorker }: Manager): HopHandler | undefined {
  const owner = _page ?? _serviceWorker;
  return owner ? handlers.get(owner.browserContext) : undefined;
}

async function decide(
  handler: HopHandler,
  request: RequestImpl | undefined,
  method: string,
  sent: string[][],
): Promise<HeaderList | null> {
  if (!request) return null;
  const headers = await handler({
    url: new URL(request.url()),
    method,
    headers: Object.fromEntries(sent.map(([name = "", value = ""]) => [name.toLowerCase(), value])),
    isPage: request.isNavigationRequest() && !request.frame()?.parentFrame(),
    redirects: redirectsBefore(request),
  });
  return headers && Object.entries(headers).map(([name, value]) => ({ name, value }));
}

function patchCdp(prototype: CdpManager): void {
  const original = prototype._onRequest;
  prototype._onRequest = function (source, event, pausedSource, paused) {
    const handler = event.redirectResponse && handlerOf(this);
    if (!handler || !pausedSource || !paused) return original.call(this, source, event, pausedSource, paused);
    original.call(this, source, event);
    const hop = this._requestIdToRequest.get(event.requestId);
    const { requestId, request } = paused;
    void decide(handler, hop?.request, request.method, Object.entries(request.headers))
      .catch(() => null)
      .then((headers) => {
        if (!hop || !headers)
          return pausedSource.session._sendMayFail("Fetch.failRequest", { requestId, errorReason: "Aborted" });
        // Playwright sends these again if the browser restarts the hop.
        hop._originalRequestRoute = { _alreadyContinuedParams: { headers } };
        return pausedSource.session._sendMayFail("Fetch.continueRequest", { requestId, headers });
      });
  };
}

function patchBidi(prototype: BidiManager): void {
  const original = prototype._onBeforeRequestSent;
  prototype._onBeforeRequestSent = function (event) {
    const handler = event.redirectCount > 0 && event.intercepts && handlerOf(this);
    if (!handler) return original.call(this, event);
    original.call(this, { ...event, intercepts: undefined });
    const { request, method, headers: sent } = event.request;
    const pairs = sent.map(({ name, value }) => [name, value.value]);
    void decide(handler, this._requests.get(request)?.request, method, pairs)
      .catch(() => null)
      .then((list) => {
        const headers = list?.map(({ name, value }) => ({ name, value: { type: "string", value } }));
        this._session.sendMayFail(headers ? "network.continueRequest" : "network.failRequest", { request, headers });
      });
  };
}

/** A page that was made before the patch listens with the method as it was. */
function rebindListener(manager: BidiManager): void {
  const listener = manager._eventListeners.find(({ eventName }) => eventName === "network.beforeRequestSent");
  if (!listener) throw new MissingInternalsError(["a listener for network.beforeRequestSent"]);
  listener.emitter.off(listener.eventName, listener.handler);
  listener.handler = manager._onBeforeRequestSent.bind(manager);
  listener.emitter.on(listener.eventName, listener.handler);
}

/**
 * Lets the handler decide each redirect hop in the page's context, once that has a route. False for Camoufox, whose
 * protocol pauses no hop.
 */
export function interceptRedirects(page: Page, engine: EngineName, handler: HopHandler): boolean {
  if (engine === "camoufox") return false;
  const { delegate, browserContext } = implOf<{ delegate: { _networkManager?: object }; browserContext: object }>(page);
  const prototype = Object.getPrototypeOf(delegate._networkManager ?? {});
  const [method, patch] = engine === "chromium" ? ["_onRequest", patchCdp] : ["_onBeforeRequestSent", patchBidi];
  if (!(method in prototype)) throw new MissingInternalsError([`_networkManager.${method}`]);
  if (!patched.has(prototype)) patch(prototype);
  patched.add(prototype);
  if (engine === "firefox") rebindListener(delegate._networkManager as BidiManager);
  handlers.set(browserContext, handler);
  return true;
}
