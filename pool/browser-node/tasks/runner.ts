import type { Logger } from "pino";
import { FailureError } from "../../../protocol/errors.ts";
import type { TaskJob } from "../../../protocol/jobs.ts";
import type { Assignment } from "../../../protocol/node-messages.ts";
import { parseProxy } from "../../../protocol/proxy.ts";
import type { TaskResult } from "../../../protocol/tasks.ts";
import type { BrowserPool } from "../browsers/types.ts";
import { unlessAborted } from "../browsers/waiting.ts";
import type { Egress } from "../egress/egress.ts";
import { Route, targetOf } from "../egress/route.ts";
import type { EgressRules } from "../egress/rules.ts";
import { errorText } from "../error-text.ts";
import type { JobControls } from "../jobs/held-jobs.ts";
import { Parcel } from "../jobs/parcel.ts";
import type { Report } from "../jobs/transfer.ts";
import type { Metrics } from "../operator/metrics.ts";
import { canRead } from "../outputs/outputs.ts";
import type { Reporting } from "../reporting/index.ts";
import { runInBrowser, type TaskRun } from "./browser-task.ts";
import { Deadline } from "./deadline.ts";

const BROWSER_GONE = /has been closed|crashed|browser closed|connection closed|disconnected/i;
const UNSUPPORTED_FIELDS = [
  "headers",
  "auth",
  "cookies",
  "maxRedirects",
  "block",
  "actions",
  "extract",
  "profile",
] as const;

export interface RunnerParts {
  browsers: BrowserPool<Egress>;
  rules: EgressRules;
  metrics: Metrics;
  reporting: Reporting;
  logger: Logger;
}

const browserGone = ({ stage }: Deadline): FailureError =>
  new FailureError("browser_crashed", `The browser or its tab closed while ${stage}.`);

/** A result that ignored part of its request would be a wrong one, and paid for. */
function refuseUnsupported({ run }: Assignment, task: TaskJob): void {
  const [name] = [
    ...(run === "http" ? ["http mode"] : []),
    ...(task.method === "GET" ? [] : ["method"]),
    ...UNSUPPORTED_FIELDS.filter((field) => task[field] !== undefined),
    ...task.outputs.filter((output) => !canRead(output)),
  ];
  if (name) throw new FailureError("action_failed", `This node does not support ${name}.`);
}

async function runBrowserTask(
  browsers: BrowserPool<Egress>,
  { engine }: Assignment,
  run: TaskRun,
): Promise<TaskResult> {
  const { task, route, deadline } = run;
  const { os, locale, timezone, geolocation, viewport, ignoreTlsErrors } = task;
  const name = engine ?? browsers.offers[0]?.name ?? "chromium";
  deadline.stage = "waiting for a browser";
  const request = { engine: name, os, locale, timezone, geolocation, viewport, ignoreTlsErrors };
  const lease = await browsers.lease(request, deadline.signal);
  try {
    lease.egress.bind(route);
    deadline.follow(lease.lost);
    lease.page.once("close", () => deadline.abort(browserGone(deadline)));
    return await unlessAborted(runInBrowser(lease, run), deadline.signal);
  } catch (error) {
    if (deadline.signal.aborted) throw deadline.signal.reason;
    if (lease.page.isClosed() || (!(error instanceof FailureError) && BROWSER_GONE.test(errorText(error)))) {
      throw browserGone(deadline);
    }
    if (error instanceof FailureError) throw error;
    throw new FailureError("action_failed", `The browser failed while ${deadline.stage}: ${errorText(error)}`);
  } finally {
    // Not awaited: the outcome does not wait for a context that is slow to close.
    void lease.release();
  }
}

/** Runs one assignment. It throws a FailureError if the task fails. */
export async function runTask(parts: RunnerParts, assignment: Assignment, controls: JobControls): Promise<Report> {
  const { jobId: taskId, attempt, key, run: mode, engine } = assignment;
  const startedAt = performance.now();
  const task = await controls.transfer.open<TaskJob>(key, assignment.spec);
  const target = task.url === undefined ? undefined : targetOf(new URL(task.url));
  const logger = parts.logger.child({ taskId, attempt, mode, engine, host: target?.host });
  const route = new Route(parts.rules, task.proxy === undefined ? undefined : parseProxy(task.proxy));
  const deadline = new Deadline(task.timeoutMs);
  const parcel = new Parcel(key);
  let outcome = "succeeded";
  deadline.follow(controls.signal);
  logger.debug("task started");
  try {
    refuseUnsupported(assignment, task);
    if (target) route.check(target);
    const result = await runBrowserTask(parts.browsers, assignment, { task, route, deadline, artifacts: parcel });
    const { payload, blobs } = await parcel.seal(result);
    return { outcome: { status: "succeeded", result: payload }, blobs };
  } catch (error) {
    outcome = error instanceof FailureError ? error.code : "node_lost";
    if (controls.signal.aborted) outcome = "cancelled";
    throw error;
  } finally {
    deadline.abort(outcome);
    route.close();
    const ended = { outcome, durationMs: Math.round(performance.now() - startedAt), ...route.traffic() };
    parts.metrics.taskEnded({ mode, ...ended });
    parts.reporting.taskEnded({ outcome, engine, url: task.url, durationMs: ended.durationMs });
    logger.info(ended, "task ended");
  }
}
