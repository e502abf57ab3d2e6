import { setTimeout as sleep } from "node:timers/promises";
import type { Response } from "playwright-core";
import { FailureError } from "../../../protocol/errors.ts";
import type { TaskJob } from "../../../protocol/jobs.ts";
import type { WaitFor } from "../../../protocol/page-options.ts";
import type { TaskResult } from "../../../protocol/tasks.ts";
import type { ContextLease } from "../browsers/types.ts";
import type { Route } from "../egress/route.ts";
import type { ArtifactSink } from "../jobs/parcel.ts";
import { readTitle } from "../outputs/document.ts";
import { readOutputs } from "../outputs/outputs.ts";
import { Navigation } from "../page/navigation.ts";
import { schemeDenied } from "../page/navigation-errors.ts";
import { checkSelectors } from "../page/selectors.ts";
import { waitForMatch } from "../page/wait-for.ts";
import type { Deadline } from "./deadline.ts";

/** After this many, a page that keeps navigating is returned as it was last read. */
const REREADS = 3;
/** After this many, one that never stayed long enough to be read is given up. */
const MOST_NAVIGATIONS = 20;
/** Of the time that is left, what an optional wait may use. The rest is for the outputs. */
const OPTIONAL_WAIT_SHARE = 0.75;
const PAGE_CHANGED = /context was destroyed|navigat|detached|find context|no such frame|Unable to capture/i;

export interface TaskRun {
  task: TaskJob;
  route: Route;
  deadline: Deadline;
  artifacts: ArtifactSink;
}

const withoutTransport = (headers: Record<string, string>): Record<string, string> =>
  Object.fromEntries(Object.entries(headers).filter(([name]) => !/^(:|proxy-)/.test(name)));

type Exchange = Pick<TaskResult, "statusCode" | "headers" | "requestHeaders">;

async function describeExchange(response: Response | undefined): Promise<Exchange> {
  if (!response) return { statusCode: 200, headers: {}, requestHeaders: {} };
  const [headers, sent] = await Promise.all([response.allHeaders(), response.request().allHeaders()]);
  return { statusCode: response.status(), headers, requestHeaders: withoutTransport(sent) };
}

function waitingTimeMs({ timeoutMs = Infinity, required = true }: WaitFor, { remainingMs }: Deadline): number {
  return Math.min(timeoutMs, required ? Infinity : remainingMs * OPTIONAL_WAIT_SHARE);
}

/** Reads the page, and does so again if it navigates meanwhile, so that all of a result is about one document. */
async function readSettled<Value>(navigation: Navigation, run: TaskRun, read: () => Promise<Value>): Promise<Value> {
  const startedAtFirst = navigation.started;
  for (let rereads = 0; ; rereads++) {
    run.deadline.signal.throwIfAborted();
    if (navigation.started - startedAtFirst > MOST_NAVIGATIONS) {
      const message = "The page keeps reloading or redirecting itself, and never stays long enough to be read.";
      throw new FailureError("navigation_failed", message, { reason: "redirect_loop" });
    }
    if (rereads > 0 || navigation.isPending) await navigation.settle(run.task.waitUntil);
    const { started } = navigation;
    try {
      const value = await read();
      if (navigation.started === started || rereads >= REREADS) return value;
    } catch (error) {
      if (navigation.started !== started) continue;
      if (error instanceof FailureError || !PAGE_CHANGED.test(String(error))) throw error;
      await sleep(10);
    }
  }
}

/** Opens a task's page in a leased context and reads its result. The caller stops it by releasing the context. */
export async function runInBrowser({ page, context, engine }: ContextLease, run: TaskRun): Promise<TaskResult> {
  const { task, route, deadline, artifacts } = run;
  const navigation = new Navigation(page, route);
  deadline.follow(navigation.failed);
  context.on("dialog", (dialog) => {
    (dialog.type() === "beforeunload" ? dialog.accept() : dialog.dismiss()).catch(() => undefined);
  });

  const shotSelector = task.outputs.includes("screenshot") ? task.screenshot?.selector : undefined;
  await checkSelectors(page, [...(task.waitFor?.selectors ?? []), ...(shotSelector ? [shotSelector] : [])]);

  deadline.stage = `waiting for the page (waitUntil: ${task.waitUntil})`;
  if (task.url === undefined) await navigation.show(task.html ?? "", task.waitUntil);
  else await navigation.open(task.url, task.waitUntil);

  let matched: string | null = null;
  if (task.waitFor) {
    deadline.stage = "waiting for a match of waitFor";
    const timeoutMs = waitingTimeMs(task.waitFor, deadline);
    matched = await waitForMatch(page, task.waitFor, { timeoutMs, signal: deadline.signal });
    await navigation.settle(task.waitUntil);
  }

  deadline.stage = "reading the page";
  return readSettled(navigation, run, async () => {
    const { response } = navigation;
    const [outputs, title, exchange] = await Promise.all([
      readOutputs({ page, task, artifacts }),
      readTitle(page),
      describeExchange(response),
    ]);
    // A download or a 204 leaves the page blank.
    const url = page.url() === "about:blank" && response ? response.url() : page.url();
    if (!/^(https?:|blob:|about:blank)/.test(url)) throw schemeDenied(URL.parse(url)?.protocol);
    return { url, ...exchange, title, engine: engine.name, matched, ...outputs };
  });
}
