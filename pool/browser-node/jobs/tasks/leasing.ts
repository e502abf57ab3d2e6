import type { EngineName } from "../../../../protocol/browser-options.ts";
import { FailureError } from "../../../../protocol/errors.ts";
import { needsDrawing } from "../../../../protocol/tasks.ts";
import type { BrowserPool } from "../../browsers/pool.ts";
import { skipDrawing } from "../../page/drawing.ts";
import type { PageResult, TaskRun } from "../../page/task-run.ts";
import { errorText } from "../../support/error-text.ts";
import { ignore, unlessAborted } from "../../support/waiting.ts";
import { loadProfile, type ProfileLink } from "../profiles/profile.ts";
import { leaseWithState } from "../profiles/restore.ts";
import { browserGone, runInBrowser } from "./browser-task.ts";

const BROWSER_GONE = /has been closed|crashed|browser closed|connection closed|disconnected/i;

/** Runs a task in a context of its own, and tells a crash from other browser errors. */
export async function runInLeasedContext(
  browsers: BrowserPool,
  named: EngineName | null,
  run: TaskRun,
  profile: ProfileLink | undefined,
): Promise<PageResult> {
  const { task, route, deadline } = run;
  const { os, locale, timezone, geolocation, viewport, ignoreTlsErrors } = task;
  const identity = { os, locale, timezone, geolocation, viewport };
  const engine = named ?? browsers.offers[0]?.name ?? "chromium";
  deadline.stage = "waiting for a browser";
  const state =
    profile && (await unlessAborted(loadProfile({ ...profile, browsers, engine, identity }), deadline.signal));
  const lease = await leaseWithState(browsers, { engine, ...identity, ...state, ignoreTlsErrors }, deadline.signal);
  // An action may close the first tab.
  const keepsTab = !task.actions?.length;
  try {
    lease.egress.bind(route);
    deadline.follow(lease.lost);
    if (keepsTab) lease.page.once("close", () => deadline.abort(browserGone(deadline)));
    // Not awaited: the browser handles commands in order, so this still precedes the navigation.
    if (!needsDrawing(task)) skipDrawing(lease.page).catch(ignore);
    return await unlessAborted(runInBrowser(lease, run).finally(lease.throwIfLost), deadline.signal);
  } catch (error) {
    if (deadline.signal.aborted) throw deadline.signal.reason;
    if (keepsTab && lease.page.isClosed()) throw browserGone(deadline);
    if (error instanceof FailureError) throw error;
    if (BROWSER_GONE.test(errorText(error))) throw browserGone(deadline);
    throw new FailureError("action_failed", `The browser failed while ${deadline.stage}: ${errorText(error)}`);
  } finally {
    // Not awaited: the outcome does not wait for a context that is slow to close.
    void lease.release();
  }
}
