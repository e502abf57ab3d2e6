import type { BrowserContext, BrowserContextOptions, Download, Locator, Page } from "playwright-core";
import { implOf, isGone } from "./impl.ts";

// What actions need from the pinned Playwright that it has no public way to. The contract suite fails if one moves.

interface Controller {
  metadata: { params?: { selector?: string }; log: string[] };
  abort(error: Error): Promise<void>;
}

interface ClientObject {
  _guid: string;
  _connection: object;
}

export interface RunningCall {
  /** Playwright's own account of the call. It can quote typed text, so it is only ever matched against. */
  log: readonly string[];
  /** Once this resolves, the call does nothing more. */
  cancel(): Promise<void>;
}

/** The call that is under way on a locator. */
export function runningCall(locator: Locator): RunningCall | undefined {
  type Dispatchers = { _dispatcherByGuid: Map<string, { _activeProgressControllers: Set<Controller> }> };
  const { _frame: frame, _selector: selector } = locator as unknown as { _frame: ClientObject; _selector: string };
  const dispatcher = implOf<Dispatchers>(frame._connection, frame)._dispatcherByGuid.get(frame._guid);
  const controllers = [...(dispatcher?._activeProgressControllers ?? [])];
  const controller = controllers.find(({ metadata }) => metadata.params?.selector === selector);
  return controller && { log: controller.metadata.log, cancel: () => controller.abort(new Error("Given up")) };
}

/** Tabs that the browser has opened and Playwright has not announced yet. */
export function countOpeningTabs(context: BrowserContext): number {
  const known = implOf<{ possiblyUninitializedPages(): unknown[] }>(context).possiblyUninitializedPages();
  return known.length - context.pages().length;
}

/** Where the browser writes a download. `Download.path` tells only once it is complete. */
export const downloadPath = (download: Download): string =>
  implOf<{ _localPath: string }>((download as unknown as { _artifact: object })._artifact)._localPath;

export const settingsOf = (context: BrowserContext): BrowserContextOptions =>
  implOf<{ _options: BrowserContextOptions }>(context)._options;

/** Over WebDriver BiDi only. Firefox counts the clicks of one command, and Playwright sends a command for each. */
export async function clickRepeatedly(page: Page, button: number, count: number): Promise<void> {
  type Session = { sessionId: string; send(method: string, parameters: object): Promise<unknown> };
  const session = implOf<{ delegate: { _session: Session } }>(page).delegate._session;
  const click = ["pointerDown", "pointerUp"].map((type) => ({ type, button }));
  const mouse = { type: "pointer", id: "pw_mouse", actions: Array.from({ length: count }, () => click).flat() };
  await session.send("input.performActions", { context: session.sessionId, actions: [mouse] });
}

/** Stands for a navigation that the page has asked for, from before its request until its end. */
export const requestedNavigation = (page: Page): object | undefined =>
  isGone(page) ? undefined : implOf<{ pendingDocument(): object | undefined }>(page.mainFrame()).pendingDocument();

/** Tells Playwright of a move within the document that the browser did not announce. */
export function announceUrl(page: Page, url: string): void {
  type Manager = { frameCommittedSameDocumentNavigation(frameId: string, url: string): void };
  const frameId = implOf<{ _id: string }>(page.mainFrame())._id;
  implOf<{ frameManager: Manager }>(page).frameManager.frameCommittedSameDocumentNavigation(frameId, url);
}
