import type { BrowserContext, Page } from "playwright-core";
import { implOf } from "./impl.ts";

// The public events make a lasting object for every request and for every argument of a console call. That costs each
// task CPU, and lets a page fill the node. These are the events behind them, which Playwright emits in any case.

export interface SeenRequest {
  url(): string;
  method(): string;
  resourceType(): string;
  isNavigationRequest(): boolean;
  frame(): { parentFrame(): object | null } | null;
  failure(): { errorText: string } | null;
}

export interface SeenResponse {
  request(): SeenRequest;
  status(): number;
}

export interface SeenMessage {
  type(): string;
  text(): string;
  location(): { url: string };
}

export interface ContextListener {
  onConsole(message: SeenMessage): void;
  /** Or a rejection that nothing handled. */
  onUncaught(error: Error): void;
  onRequest(request: SeenRequest): void;
  onResponse(response: SeenResponse): void;
  /** Whether it finished or failed. */
  onRequestEnd(request: SeenRequest): void;
}

interface PageImpl {
  clearConsoleMessages(): void;
  clearPageErrors(): void;
}

interface ContextImpl {
  on(name: "console", listener: (message: SeenMessage & { page(): PageImpl | null }) => void): void;
  on(name: "pageerror", listener: (event: { error: Error }, page: PageImpl) => void): void;
  on(name: "request" | "requestfailed", listener: (request: SeenRequest) => void): void;
  on(name: "response", listener: (response: SeenResponse) => void): void;
  on(name: "requestfinished", listener: (event: { request: SeenRequest }) => void): void;
}

/** Hears every tab, frame and worker of a context. */
export function listenToContext(context: BrowserContext, listener: ContextListener): void {
  const impl = implOf<ContextImpl>(context);
  // A page keeps its last 200 messages and errors, of any size. A new tab goes through those lists as it emits them.
  impl.on("console", (message) => {
    listener.onConsole(message);
    queueMicrotask(() => message.page()?.clearConsoleMessages());
  });
  impl.on("pageerror", ({ error }, page) => {
    listener.onUncaught(error);
    queueMicrotask(() => page.clearPageErrors());
  });
  impl.on("request", (request) => listener.onRequest(request));
  impl.on("response", (response) => listener.onResponse(response));
  impl.on("requestfailed", (request) => listener.onRequestEnd(request));
  impl.on("requestfinished", ({ request }) => listener.onRequestEnd(request));
}

/** What `SeenRequest.frame` gives for the page's main frame. */
export const mainFrameKey = (page: Page): object => implOf(page.mainFrame());

/** The size of a body as it travelled, once it has ended. */
export const bodyBytesOf = (response: SeenResponse): Promise<number | null> =>
  (response as unknown as { _encodedBodySizePromise: Promise<number | null> })._encodedBodySizePromise;
