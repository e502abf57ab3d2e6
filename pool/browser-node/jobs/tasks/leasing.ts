import { type EngineName, identityOf } from "../../../../protocol/browser-options.ts";
import { FailureError } from "../../../../protocol/errors.ts";
import { needsDrawing } from "../../../../protocol/tasks.ts";
import { unsupportedIdentity } from "../../browsers/engines/emulation.ts";
import type { BrowserPool } from "../../browsers/pool.ts";
import { skipDrawing } from "../../page/drawing.ts";
import { Recorder } from "../../page/recording/recorder.ts";
import type { PageResult, TaskRun } from "../../page/task-run.ts";
import type { Deadline } from "../../support/deadline.ts";
import { errorText } from "../../support/error-text.ts";
import { ignore, unlessAborted } from "../../support/waiting.ts";
import { loadProfile, type ProfileLink } from "../profiles/profile.ts";
import { leaseWithState } from "../profiles/restore.ts";
import { runInBrowser } from "./browser-task.ts";
import { browserGone } from "./crash-guard.ts";
import { diagnose, type Progress } from "./diagnostics/browser.ts";
import { DiagnosedFailure } from "./diagnostics/failure.ts";

const BROWSER_GONE = /has been closed|crashed|browser closed|connection closed|disconnected/i;

/** Tells a crash from other browser errors. Only for a job that was cancelled is it no FailureError. */
function failureOf(error: unknown, deadline: Deadline, hasLostTab: boolean): unknown {
  if (deadline.signal.aborted) return deadline.signal.reason;
  if (hasLostTab) return browserGone(deadline);
  if (error instanceof FailureError) return error;
  if (BROWSER_GONE.test(errorText(error))) return browserGone(deadline);
  return new FailureError("action_failed", `The browser failed while ${deadline.stage}: ${errorText(error)}`);
}

/** Runs a task in a context of its own. If it fails, the context stays until its page has been looked at. */
export async function runInLeasedContext(
  browsers: BrowserPool,
  named: EngineName | null,
  run: TaskRun,
  profile: ProfileLink | undefined,
): Promise<PageResult> {
  const { task, route, deadline } = run;
  const { ignoreTlsErrors } = task;
  const identity = identityOf(task);
  const engine = named ?? browsers.offers[0]?.name ?? "chromium";
  const unsupported = unsupportedIdentity(engine, identity);
  if (unsupported) run.warnings.push({ code: "option_ignored", message: unsupported });
  deadline.stage = "waiting for a browser";
  const state =
    profile && (await unlessAborted(loadProfile({ ...profile, browsers, engine, identity }), deadline.signal));
  const lease = await leaseWithState(browsers, { engine, ...identity, ...state, ignoreTlsErrors }, deadline.signal);
  // An action may close the first tab.
  const keepsTab = !task.actions?.length;
  const progress: Progress = { recorder: new Recorder(run), activePage: () => lease.page, hasBegun: false };
  try {
    lease.egress.bind(route);
    progress.recorder.listenTo(lease.context);
    deadline.follow(lease.lost);
    if (keepsTab) lease.page.once("close", () => deadline.abort(browserGone(deadline)));
    // Not awaited: the browser handles commands in order, so this still precedes the navigation.
    if (!needsDrawing(task)) skipDrawing(lease.page).catch(ignore);
    // However short the task, and whatever else became of it, a limit that it has passed decides its end.
    const running = runInBrowser(lease, run, progress).finally(lease.checkLimits).finally(lease.throwIfLost);
    return await unlessAborted(running, deadline.signal);
  } catch (error) {
    const failure = failureOf(error, deadline, keepsTab && lease.page.isClosed());
    if (!(failure instanceof FailureError)) throw failure;
    deadline.abort(failure);
    const diagnostics = await diagnose(failure, progress, run).catch(ignore);
    throw diagnostics ? new DiagnosedFailure(failure, diagnostics) : failure;
  } finally {
    // Not awaited: the outcome does not wait for a context that is slow to close.
    void lease.release();
  }
}
