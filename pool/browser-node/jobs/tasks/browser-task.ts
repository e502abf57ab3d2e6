import type { Response } from "playwright-core";
import type { Warning } from "../../../../protocol/warnings.ts";
import { onOversizedPage } from "../../browsers/playwright-internals/devtools.ts";
import { isGone } from "../../browsers/playwright-internals/impl.ts";
import type { ContextLease } from "../../browsers/types.ts";
import { selectorsOf } from "../../content/extract-rules.ts";
import { checkRobots } from "../../network/http/fetch.ts";
import { withoutHeaders } from "../../network/messages.ts";
import { redirectsBefore, schemeDenied, tooManyRedirects } from "../../network/redirects.ts";
import { answerDialog, createActionScope } from "../../page/actions/scope.ts";
import { refuseChallenge } from "../../page/challenge.ts";
import { Navigation } from "../../page/navigation.ts";
import { BodyRecorder } from "../../page/outputs/body.ts";
import { readOutputs } from "../../page/outputs/table.ts";
import { startTrace, TRACE_LABEL } from "../../page/outputs/trace.ts";
import { applyRequestOptions } from "../../page/request-options.ts";
import { checkSelectors } from "../../page/selectors.ts";
import { readingAs } from "../../page/slow-frames.ts";
import type { PageResult, TaskRun } from "../../page/task-run.ts";
import { pageTooLarge } from "../../support/failures.ts";
import { runTaskActions } from "./actions.ts";
import { browserGone, CrashGuard } from "./crash-guard.ts";
import type { Progress } from "./diagnostics/browser.ts";
import { openPage, readSettled, shortfallOf } from "./waiting.ts";
import { emptyInBrowser } from "./warnings/empty-content.ts";

type ResponseFields = Pick<PageResult, "statusCode" | "headers" | "requestHeaders">;

async function describeResponseFields(response: Response | undefined): Promise<ResponseFields> {
  if (!response) return { statusCode: 200, headers: {}, requestHeaders: {} };
  const [headers, sent] = await Promise.all([response.allHeaders(), response.request().allHeaders()]);
  return {
    statusCode: response.status(),
    headers,
    requestHeaders: withoutHeaders(sent, (name) => /^(:|proxy-)/.test(name)),
  };
}

/** On an engine that pauses no redirect hop, the rules for hops can only be applied afterwards. */
async function checkArrival(response: Response | undefined, { task, route }: TaskRun): Promise<void> {
  const redirects = response ? redirectsBefore(response.request()) : 0;
  if (!response || redirects === 0) return;
  const url = new URL(response.url());
  if (task.maxRedirects !== undefined && redirects > task.maxRedirects) throw tooManyRedirects(url, task.maxRedirects);
  await checkRobots(route, url, task);
}

async function openAndRead(
  lease: ContextLease,
  run: TaskRun,
  progress: Progress,
  guard: CrashGuard,
): Promise<PageResult> {
  const { task, route, deadline, artifacts, tempDir } = run;
  const { outputs, locale, actions = [] } = task;
  let { page } = lease;
  let navigation = new Navigation(page, route);
  const stopFollowing = guard.follow(navigation);
  onOversizedPage(page, () => deadline.abort(pageTooLarge()));
  const scope = actions.length > 0 && createActionScope({ lease, route, tempDir, locale, navigation });
  if (scope) progress.activePage = () => scope.tabs.active.page;
  else lease.context.on("dialog", (dialog) => answerDialog(dialog));
  const shotSelector = (outputs.includes("screenshot") && task.screenshot?.selector) || [];
  await checkSelectors(page, [task.waitFor?.selectors ?? [], shotSelector, selectorsOf(task.extract)].flat());
  await applyRequestOptions(lease, route, task);
  const bodies = new BodyRecorder(lease, run);
  await bodies.start();
  if (outputs.includes("trace")) progress.trace = await startTrace(lease.context, tempDir);

  // A browser that is told to quit closes its tabs first, and running calls then fail with misleading errors.
  const throwIfClosed = (): void => {
    if (isGone(page)) throw browserGone(deadline);
  };
  progress.hasBegun = true;
  if (task.html !== undefined) run.onLoaded?.();
  const matched = await openPage(page, navigation, run).finally(throwIfClosed);
  if (scope) {
    // A navigation that fails now is the failure of the action that began it.
    stopFollowing();
    progress.actionResults = [];
    await runTaskActions(scope, run, progress.actionResults);
    ({ page, navigation } = await scope.tabs.get());
    guard.follow(navigation);
  }

  deadline.stage = "reading the page";
  const acted = task.actions && { actions: progress.actionResults ?? [] };
  const { result, warnings } = await readSettled(navigation, run, async () => {
    // A read that is done again after a navigation leaves no warnings behind.
    const warnings: Warning[] = [];
    const response = (await bodies.fileInstead(page)) ?? navigation.response;
    await Promise.all([refuseChallenge(page, response), checkArrival(response, run)]);
    const [values, responseFields] = await Promise.all([
      readingAs({ remainingMs: () => deadline.remainingMs, warnings }, () =>
        readOutputs({ ...run, warnings, page, response, bodies, proxyServer: lease.egress.server }),
      ),
      describeResponseFields(response),
    ]);
    // A download or a 204 leaves the page blank.
    const url = page.url() === "about:blank" && response ? response.url() : page.url();
    if (!/^(https?:|blob:|about:blank)/.test(url)) throw schemeDenied(URL.parse(url)?.protocol);
    const result: PageResult = {
      url,
      ...responseFields,
      title: "",
      engine: lease.engine.name,
      matched,
      ...values,
      ...acted,
    };
    // The wait judged the page, and not a PDF that it led on to.
    const shortfall = response === navigation.response ? shortfallOf(navigation, run) : undefined;
    const empty = await emptyInBrowser(task, result, page, progress.recorder, shortfall);
    return { result, warnings: [...warnings, ...empty] };
  }).finally(throwIfClosed);
  run.warnings.push(...warnings);
  if (progress.trace) result.trace = artifacts.add(await progress.trace.finish(), TRACE_LABEL);
  return { ...result, ...progress.recorder.outputs() };
}

/** Opens a task's page in a leased context and reads its result. The caller stops it by releasing the context. */
export function runInBrowser(lease: ContextLease, run: TaskRun, progress: Progress): Promise<PageResult> {
  const guard = new CrashGuard(lease, run, () => progress.activePage());
  return openAndRead(lease, run, progress, guard).finally(() => guard.check());
}
