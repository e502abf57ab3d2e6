import { FailureError } from "../../../../protocol/errors.ts";
import type { TaskJob } from "../../../../protocol/jobs.ts";
import type { Assignment } from "../../../../protocol/node-messages.ts";
import { parseProxy } from "../../../../protocol/proxy.ts";
import { Route, targetOf } from "../../network/egress/route.ts";
import type { TaskRun } from "../../page/task-run.ts";
import { Deadline } from "../../support/deadline.ts";
import type { JobControls } from "../held-jobs.ts";
import { ResultBuilder } from "../result-builder.ts";
import type { JobServices } from "../services.ts";
import type { JobReport } from "../transfer.ts";
import { basicsOf, DiagnosedFailure } from "./diagnostics/failure.ts";
import { withHttpDiagnostics } from "./diagnostics/http.ts";
import { diagnosedReport } from "./diagnostics/report.ts";
import { runWithoutBrowser } from "./http-task.ts";
import { runInLeasedContext } from "./leasing.ts";
import { emptyWithoutBrowser } from "./warnings/empty-content.ts";
import { finalWarnings } from "./warnings/final-list.ts";
import { ignoredOptions } from "./warnings/ignored-options.ts";

/** How late diagnostics may make a failure, which leaves the gateway a little of two seconds. */
const LATE_MS = 1850;
/** How much longer their files may take to upload, out of the time that the task has left. */
const MORE_FOR_UPLOAD_MS = 5000;

/** Runs one assignment. It throws a FailureError if the task fails without diagnostics. */
export async function runTask(node: JobServices, assignment: Assignment, controls: JobControls): Promise<JobReport> {
  const { jobId: taskId, attempt, key, run: mode, engine } = assignment;
  const startedAt = performance.now();
  const task = await controls.transfer.open<TaskJob>(key, assignment.spec);
  const target = task.url === undefined ? undefined : targetOf(new URL(task.url));
  const logger = node.logger.child({ taskId, attempt, mode, engine, host: target?.host });
  const route = new Route(node.rules, task.proxy === undefined ? undefined : parseProxy(task.proxy));
  const deadline = new Deadline(task.timeoutMs);
  const builder = new ResultBuilder(key);
  let outcome = "succeeded";
  deadline.follow(controls.signal);
  logger.debug("task started");
  try {
    if (target) route.check(target);
    const profile = task.profileAccess && { access: task.profileAccess, transfer: controls.transfer };
    const { onLoaded, allowance } = controls;
    const run: TaskRun = {
      task,
      route,
      deadline,
      artifacts: builder,
      tempDir: node.tempDir,
      warnings: [],
      onLoaded,
      allowance,
    };
    const result = await (mode === "http"
      ? withHttpDiagnostics(run, () => runWithoutBrowser(run, profile))
      : runInLeasedContext(node.browsers, engine, run, profile));
    if (!result) {
      outcome = "escalated";
      return { outcome: { status: "escalated" }, blobs: [] };
    }
    const empty = mode === "http" ? emptyWithoutBrowser(task, result) : [];
    const warnings = finalWarnings([...run.warnings, ...empty, ...ignoredOptions(task, mode)]);
    // `warnings` comes first: see STARTS_WITHOUT_WARNINGS.
    const { payload, blobs } = await builder.seal({ warnings, ...result }).catch((error: unknown) => {
      throw error instanceof FailureError ? new DiagnosedFailure(error, basicsOf(error, result)) : error;
    });
    return { outcome: { status: "succeeded", result: payload }, blobs };
  } catch (error) {
    outcome = error instanceof FailureError ? error.code : "node_lost";
    if (controls.signal.aborted) outcome = "cancelled";
    if (!(error instanceof DiagnosedFailure)) throw error;
    const uploadMs = Math.max(0, LATE_MS - deadline.overMs) + Math.min(deadline.remainingMs, MORE_FOR_UPLOAD_MS);
    return await diagnosedReport(error, builder, Math.round(uploadMs));
  } finally {
    deadline.abort(outcome);
    route.close();
    const ended = { outcome, durationMs: Math.round(performance.now() - startedAt), ...route.traffic() };
    node.metrics.taskEnded({ mode, ...ended });
    // An escalated task ends later, in a browser.
    if (outcome !== "escalated")
      node.reporting.taskEnded({ outcome, engine, url: task.url, durationMs: ended.durationMs });
    logger.info(ended, "task ended");
  }
}
