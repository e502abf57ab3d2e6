import type { EventEmitter } from "node:events";
import type { Browser, Page } from "playwright-core";
import { ignore } from "../../support/waiting.ts";
import type { DevTools } from "./devtools.ts";
import { implOf, isGone } from "./impl.ts";

interface PageImpl extends EventEmitter {
  _crashed: boolean;
  browserContext: ContextImpl;
  initializedOrUndefined(): object | undefined;
  delegate: { _sessionForFrame(frame: FrameImpl): { _client: DevTools } };
  _didCrash(): void;
}

interface FrameImpl {
  _id: string;
  _page: PageImpl;
  _currentDocument: object;
  _isDetached(): boolean;
  parentFrame(): FrameImpl | null;
  pendingDocument(): object | undefined;
}

interface RequestImpl {
  isNavigationRequest(): boolean;
  frame(): FrameImpl | null;
  failure(): { errorText: string } | null;
  _existingResponse(): { status(): number; headerValue(name: string): string | undefined } | null;
}

interface ContextImpl extends EventEmitter {
  _browserContextId: string;
}

interface ChromiumImpl {
  _session: DevTools;
  _crPages: Map<string, { _page: PageImpl }>;
}

/** Chromium's session for the whole browser. Its answers come after all the events that were sent before them. */
export const rootSessionOf = (browser: Browser): DevTools => implOf<ChromiumImpl>(browser)._session;

/** True before the public `crash` event. On Chromium, the process of any of its frames counts. */
export const hasCrashed = (page: Page): boolean => !isGone(page) && implOf<PageImpl>(page)._crashed;

/** Makes Playwright treat the page as it does when the browser reports a crash. */
function markCrashed(page: PageImpl): void {
  if (!page._crashed) page._didCrash();
}

/** A document that was asked for and never came, without an error of the network's. */
export interface DroppedDocument {
  contextId: string;
  /** What `onRequest` gave when it was asked for. */
  mark: number;
  /** Its frame is still there, and has gone nowhere else. */
  isMissed(): Promise<boolean>;
  crashPage(): void;
}

export interface DocumentListener {
  onRequest(): number;
  onDropped(document: DroppedDocument): void;
}

/** A download or an empty answer is dropped by design. */
function wouldBeShown(request: RequestImpl): boolean {
  const response = request._existingResponse();
  if (!response) return true;
  const isSaved = /^\s*attachment/i.test(response.headerValue("content-disposition") ?? "");
  const isShown = /html|[/+]xml|json|^text\/plain|^image\/|^$/i.test(response.headerValue("content-type") ?? "");
  return isShown && !isSaved && ![204, 205].includes(response.status());
}

/** Playwright forgets a frame whose new process has gone, though its element stays. */
async function holdsFrame(parent: FrameImpl, { _id: frameId }: FrameImpl): Promise<boolean> {
  try {
    await parent._page.delegate._sessionForFrame(parent)._client.send("DOM.getFrameOwner", { frameId });
    return true;
  } catch {
    return false;
  }
}

function followDocuments(context: ContextImpl, listener: DocumentListener): void {
  const marks = new WeakMap<RequestImpl, number>();
  context.on("request", (request: RequestImpl) => {
    if (request.isNavigationRequest()) marks.set(request, listener.onRequest());
  });
  context.on("requestfailed", (request: RequestImpl) => {
    const [mark, frame] = [marks.get(request), request.frame()];
    if (mark === undefined || !frame || request.failure()?.errorText !== "net::ERR_ABORTED") return;
    if (!wouldBeShown(request)) return;
    const [shown, parent] = [frame._currentDocument, frame.parentFrame()];
    listener.onDropped({
      contextId: context._browserContextId,
      mark,
      async isMissed() {
        if (frame._isDetached()) return parent !== null && holdsFrame(parent, frame);
        return !frame.pendingDocument() && frame._currentDocument === shown;
      },
      crashPage: () => markCrashed(frame._page),
    });
  });
}

/** Follows the documents of every tab, and closes one that crashes while it opens: Playwright would wait for ever. */
export function followChromiumTabs(browser: Browser, listener: DocumentListener): void {
  const { _session: root, _crPages: tabs } = implOf<ChromiumImpl>(browser);
  const followed = new WeakSet<ContextImpl>();
  root.on<{ targetInfo: { targetId: string } }>("Target.attachedToTarget", ({ targetInfo: { targetId } }) => {
    const page = tabs.get(targetId)?._page;
    if (!page) return;
    page.once("crash", () => {
      if (!page.initializedOrUndefined()) root.send("Target.closeTarget", { targetId }).catch(ignore);
    });
    if (!followed.has(page.browserContext)) followDocuments(page.browserContext, listener);
    followed.add(page.browserContext);
  });
}

interface BidiEvent {
  context?: string;
  children?: BidiEvent[] | null;
  realm?: string;
  sandbox?: string;
}

/** Hears every event of a browser that is driven over WebDriver BiDi, before Playwright does. */
export function onBidiEvent(browser: Browser, listener: (method: string, event: BidiEvent) => void): void {
  type Transport = { onmessage(message: { method?: string; params: BidiEvent }): void };
  const transport = implOf<{ _connection: { _transport: Transport } }>(browser)._connection._transport;
  const dispatch = transport.onmessage.bind(transport);
  transport.onmessage = (message) => {
    if (message.method) listener(message.method, message.params);
    dispatch(message);
  };
}

/** For the check of Playwright's private parts. */
export function hasCrashParts(page: Page): boolean {
  const [impl, frame] = [implOf<PageImpl>(page), implOf<FrameImpl>(page.mainFrame())];
  const methods = [impl._didCrash, impl.initializedOrUndefined, impl.delegate._sessionForFrame, frame._isDetached];
  return impl._crashed === false && "_currentDocument" in frame && methods.every((one) => typeof one === "function");
}
