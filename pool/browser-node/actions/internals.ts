import type { BrowserContext, Download, Frame, Locator, Page } from "playwright-core";

// What actions need from the pinned Playwright that it has no public way to. The contract suite fails if one moves.

interface Controller {
  metadata: { params?: { selector?: string }; log: string[] };
  abort(error: Error): Promise<void>;
}

interface ClientObject {
  _guid: string;
  _connection: { toImpl<Impl>(object: unknown): Impl };
}

const implOf = <Impl>(object: object): Impl => (object as ClientObject)._connection.toImpl<Impl>(object);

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
  const dispatcher = frame._connection.toImpl<Dispatchers>(frame._connection)._dispatcherByGuid.get(frame._guid);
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

interface DevToolsSession {
  send(method: string): Promise<unknown>;
}

/** Chromium's session for a frame. A new one could not attach while the page is stuck in a script. */
export function devToolsOf(page: Page, frame: Frame = page.mainFrame()): DevToolsSession | undefined {
  type Delegate = { _sessionForFrame?(frame: unknown): { _client: DevToolsSession } };
  return implOf<{ delegate: Delegate }>(page).delegate._sessionForFrame?.(implOf(frame))._client;
}
