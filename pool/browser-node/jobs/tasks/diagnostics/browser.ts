import type { Page } from "playwright-core";
import type { ActionResult } from "../../../../../protocol/actions.ts";
import type { Diagnostics } from "../../../../../protocol/diagnostics.ts";
import type { FailureError } from "../../../../../protocol/errors.ts";
import { isGone } from "../../../browsers/playwright-internals/impl.ts";
import { checkRobots } from "../../../network/http/fetch.ts";
import { type Recording, TRACE_LABEL } from "../../../page/outputs/trace.ts";
import type { LogLimits } from "../../../page/recording/bounded-log.ts";
import type { Arrival, Recorder } from "../../../page/recording/recorder.ts";
import type { TaskRun } from "../../../page/task-run.ts";
import { ignore, unlessAborted, within } from "../../../support/waiting.ts";
import { shownResults } from "./action-results.ts";
import { basicsOf } from "./failure.ts";
import { captureViewport, haltPage, titleOfPage, titleOnArrival } from "./last-look.ts";

/** Of the two seconds by which a failure may be late. The rest is for the upload. */
const GATHER_MS = 1400;
/** How much longer a trace may take to pack, out of the time that the task has left. */
const MORE_FOR_TRACE_MS = 10_000;
const SCREENSHOT_BYTES = 5 * 1024 * 1024;
const CONSOLE_LIMITS: LogLimits = { entries: 50, bytes: 16 * 1024 };
const GIVEN_HTML: Arrival = { url: "about:blank", statusCode: 200 };

/** How far a task has come. It is kept up to date while the task runs, because a deadline can end it anywhere. */
export interface Progress {
  recorder: Recorder;
  activePage(): Page;
  hasBegun: boolean;
  /** Set once the actions have begun. */
  actionResults?: ActionResult[];
  trace?: Recording;
}

/** Where the active tab is, or undefined if no page ever began to load. */
function placeOf(
  page: Page,
  { recorder, hasBegun, actionResults }: Progress,
  { task }: TaskRun,
): Diagnostics | undefined {
  const { latest, shown } = recorder.arrivalsOf(page) ?? {};
  if (shown && /^(https?|blob):/.test(page.url()))
    return { url: page.url(), statusCode: shown.statusCode, title: null };
  if (latest) return { ...latest, title: null };
  if (task.html !== undefined && hasBegun) return { ...GIVEN_HTML, title: null };
  return actionResults && { url: "about:blank", statusCode: null, title: null };
}

/** Adds each part as it comes, so that one that hangs costs only itself. */
async function addLook(found: Diagnostics, page: Page, { task, route, artifacts }: TaskRun): Promise<void> {
  await haltPage(page).finally(() => route.close());
  // An engine that pauses no redirect hop may have loaded a page that robots.txt forbids.
  if (found.url.startsWith("http")) await checkRobots(route, new URL(found.url), task);
  found.title = await titleOfPage(page);
  if (found.title === null) return;
  const { bytes, label } = await captureViewport(page);
  if (bytes.length <= SCREENSHOT_BYTES) found.screenshot = artifacts.add(bytes, label);
}

/** What the page shows now that its task has failed. It cuts the page off from the network, and ends in time. */
export async function diagnose(
  failure: FailureError,
  progress: Progress,
  run: TaskRun,
): Promise<Diagnostics | undefined> {
  const { recorder, actionResults, trace } = progress;
  const page = progress.activePage();
  const found = placeOf(page, progress, run);
  if (!found) return undefined;
  const actions = actionResults ? shownResults(run.task.actions ?? [], actionResults, failure) : [];

  if (failure.code === "blocked" || failure.code === "target_denied") {
    // At once, so that a challenge's script cannot send its answer.
    run.route.close();
    const refused = { ...found, ...recorder.arrivalsOf(page)?.latest };
    if (failure.code === "target_denied")
      return { ...basicsOf(failure, refused), ...(actions.at(-1)?.ok === false && { actions }) };
    const signal = AbortSignal.timeout(GATHER_MS);
    const title = await unlessAborted(titleOnArrival(page, refused.url, signal), signal).catch(() => null);
    return basicsOf(failure, { ...refused, title });
  }

  // First, because stopping the page fails its requests and makes it log.
  const logs = { console: recorder.console.entries(CONSOLE_LIMITS), failedRequests: recorder.network.failed() };
  if (!isGone(page) && failure.code !== "browser_crashed") {
    const traceMs = GATHER_MS + Math.min(run.deadline.remainingMs, MORE_FOR_TRACE_MS);
    const tracing = trace?.finish().then((zip) => {
      found.trace = run.artifacts.add(zip, TRACE_LABEL);
    });
    await Promise.all([
      within(addLook(found, page, run), GATHER_MS).catch(ignore),
      tracing && within(tracing, traceMs).catch(ignore),
    ]);
  }
  return { ...basicsOf(failure, found), ...logs, actions, screenshot: found.screenshot, trace: found.trace };
}
