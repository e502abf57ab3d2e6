import type { Browser, Frame, Page } from "playwright-core";

interface InProcess {
  _connection: { toImpl(object: object): unknown };
}

/**
 * The pinned Playwright's own object behind a public one. Each use has a test that fails if an upgrade moves it.
 * `owner` is for the connection itself, which is reached through any object on it.
 */
export function implOf<Impl>(object: object, owner = object): Impl {
  const connection = (owner as InProcess)._connection;
  try {
    return connection.toImpl(object) as Impl;
  } catch (cause) {
    // Playwright drops its own object before the public one learns that its browser has died.
    throw new Error("The page or its browser has been closed", { cause });
  }
}

/** `Page.isClosed` learns of a close a moment after `implOf` has begun to throw. */
export function isGone(page: Page): boolean {
  try {
    return page.isClosed() || !implOf(page);
  } catch {
    return true;
  }
}

/** `Browser.isConnected` learns of a death only after the calls in hand have failed. */
export function isDisconnected(browser: Browser): boolean {
  try {
    return !implOf<{ isConnected(): boolean }>(browser).isConnected();
  } catch {
    return true;
  }
}

export interface DevTools {
  send(method: string, parameters?: object): Promise<unknown>;
  on<Event>(name: string, listener: (event: Event) => void): void;
}

/** Chromium's session for a page. A new one could not attach while the page is stuck in a script. */
export const devToolsOf = (page: Page): DevTools | undefined =>
  implOf<{ delegate: { _mainFrameSession?: { _client: DevTools } } }>(page).delegate._mainFrameSession?._client;

/** The public `framenavigated` also fires when a page only rewrites its address. */
export function onNewDocument(frame: Frame, listener: () => void): void {
  type Events = { on(name: "navigated", listener: (event: { newDocument?: object; error?: string }) => void): void };
  (frame as unknown as { _eventEmitter: Events })._eventEmitter.on("navigated", ({ newDocument, error }) => {
    if (newDocument && !error) listener();
  });
}
