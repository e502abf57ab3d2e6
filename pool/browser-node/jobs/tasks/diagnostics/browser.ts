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
/** How much longer a screenshot or a trace may take, out of the time that the task has left. */
const MORE_FOR_FILES_MS = 5000;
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

async function haltAndReadTitle(page: Page, url: string, { task, route }: TaskRun): Promise<string | null> {
  await haltPage(page).finally(() => route.close());
  // An engine that pauses no redirect hop may have loaded a page that robots.txt forbids.
  if (url.startsWith("http")) await checkRobots(route, new URL(url), task);
  return titleOfPage(page);
}

/** The parts that need the browser. One that fails or hangs is left out. */
async function lookAt(
  page: Page,
  url: string,
  trace: Recording | undefined,
  run: TaskRun,
): Promise<Partial<Diagnostics>> {
  const { artifacts, deadline } = run;
  const filesEndAt = performance.now() + GATHER_MS + Math.min(deadline.remainingMs, MORE_FOR_FILES_MS);
  const inTime = <File>(making: Promise<File>): Promise<File | undefined> =>
    within(making, Math.max(0, filesEndAt - performance.now())).catch(() => undefined);
  const packing = trace && inTime(trace.finish());
  const title = (await within(haltAndReadTitle(page, url, run), GATHER_MS).catch(ignore)) ?? null;
  const [image, zip] = await Promise.all([title === null ? undefined : inTime(captureViewport(page)), packing]);
  return {
    title,
    screenshot: image && image.bytes.length <= SCREENSHOT_BYTES ? artifacts.add(image.bytes, image.label) : undefined,
    trace: zip && artifacts.add(zip, TRACE_LABEL),
  };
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
  const isLost = isGone(page) || failure.code === "browser_crashed" || failure.code === "resource_limit";
  const { title = null, ...files } = isLost ? {} : await lookAt(page, found.url, trace, run);
  return { ...basicsOf(failure, { ...found, title }), ...logs, actions, ...files };
}
