import type { Frame, Locator, Page } from "playwright-core";
import { implOf } from "./impl.ts";

interface Controller {
  metadata: { params?: { selector?: string }; log: string[] };
  abort(error: Error): Promise<void>;
}

export interface RunningCall {
  /** Playwright's log of the call. It can quote typed text, so it is only ever matched against. */
  log: readonly string[];
  /** Once this resolves, the call does nothing more. */
  cancel(): Promise<void>;
}

function callsIn(frame: Frame): Controller[] {
  type Dispatchers = { _dispatcherByGuid: Map<string, { _activeProgressControllers: Set<Controller> }> };
  const { _connection: connection, _guid: id } = frame as unknown as { _connection: object; _guid: string };
  const dispatcher = implOf<Dispatchers>(connection, frame)._dispatcherByGuid.get(id);
  return dispatcher ? [...dispatcher._activeProgressControllers] : [];
}

/** The call that is under way on a locator. */
export function runningCall(locator: Locator): RunningCall | undefined {
  const { _frame: frame, _selector: selector } = locator as unknown as { _frame: Frame; _selector: string };
  const controller = callsIn(frame).find(({ metadata }) => metadata.params?.selector === selector);
  return controller && { log: controller.metadata.log, cancel: () => controller.abort(new Error("Given up")) };
}

/** Fails the call that `progress` belongs to. A locator's call is aborted too, or Playwright would retry it. */
export function failCall(page: Page, progress: { metadata: object }, error: Error): never {
  const calls = page.frames().flatMap(callsIn);
  void calls.find(({ metadata }) => metadata === progress.metadata)?.abort(error);
  throw error;
}
