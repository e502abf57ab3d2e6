import type { BrowserContext, Frame, Page } from "playwright-core";
import { implOf, isGone } from "./impl.ts";

/** Tabs that the browser has opened and Playwright has not announced yet. */
export function countOpeningTabs(context: BrowserContext): number {
  const known = implOf<{ possiblyUninitializedPages(): unknown[] }>(context).possiblyUninitializedPages();
  return known.length - context.pages().length;
}

/**
 * Whether Chromium has moved the frame to a process of its own, and Playwright has yet to learn its address from there.
 * The page can have fired `load` by then.
 */
export function isAttaching(frame: Frame): boolean {
  if (frame.url() !== "" || frame.isDetached() || isGone(frame.page())) return false;
  const { _id, _page } = implOf<{ _id: string; _page: { delegate: { _sessions?: Map<string, unknown> } } }>(frame);
  return _page.delegate._sessions?.has(_id) ?? false;
}

/** A token for the navigation that the page has asked for. It exists from before the request until the commit. */
export const requestedNavigation = (page: Page): object | undefined =>
  isGone(page) ? undefined : implOf<{ pendingDocument(): object | undefined }>(page.mainFrame()).pendingDocument();

/** Tells Playwright of a move within the document that the browser did not announce. */
export function announceUrl(page: Page, url: string): void {
  type Manager = { frameCommittedSameDocumentNavigation(frameId: string, url: string): void };
  const frameId = implOf<{ _id: string }>(page.mainFrame())._id;
  implOf<{ frameManager: Manager }>(page).frameManager.frameCommittedSameDocumentNavigation(frameId, url);
}

/** The public `framenavigated` also fires when a page only rewrites its address. */
export function onNewDocument(frame: Frame, listener: () => void): void {
  type Events = { on(name: "navigated", listener: (event: { newDocument?: object; error?: string }) => void): void };
  (frame as unknown as { _eventEmitter: Events })._eventEmitter.on("navigated", ({ newDocument, error }) => {
    if (newDocument && !error) listener();
  });
}
