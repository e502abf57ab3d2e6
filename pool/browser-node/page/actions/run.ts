import { setTimeout as sleep } from "node:timers/promises";
import { type Action, type ActionType, actionDefinition } from "../../../../protocol/actions.ts";
import { FailureError } from "../../../../protocol/errors.ts";
import type { Warning } from "../../../../protocol/warnings.ts";
import { unlessCrashed } from "../../browsers/crashes/watch.ts";
import { requestedNavigation } from "../../browsers/playwright-internals/frames.ts";
import { isGone } from "../../browsers/playwright-internals/impl.ts";
import { awaitIsolated } from "../../browsers/playwright-internals/isolated-world.ts";
import { errorText } from "../../support/error-text.ts";
import { actionFailed } from "../../support/failures.ts";
import { ignore, unlessAborted, within } from "../../support/waiting.ts";
import type { ArtifactSink } from "../artifacts.ts";
import { PAGE_REPLACED } from "../navigation-errors.ts";
import { readingAs } from "../slow-frames.ts";
import { recover } from "./recovery.ts";
import type { ActionScope } from "./scope.ts";
import type { Handler, Step } from "./step.ts";
import type { Tab } from "./tab.ts";
import { HANDLERS } from "./table.ts";

const DEFAULT_TIMEOUT_MS = 30_000;
const ELEMENT_TIMEOUT_MS = 5000;
/** What `waitFor` gets beyond its own time, to poll once more. */
const LAST_POLL_MS = 2000;
const EXPLANATION_MS = 2000;
const REQUEST_START_MS = 1000;
const BROWSER_END_MS = 250;
const REREADS = 5;

export interface RunOptions {
  artifacts: ArtifactSink;
  /** An action that gives less than was asked for adds to these. */
  warnings?: Warning[];
  /** Ends the running action. If its reason is a FailureError, that is the action's result. */
  signal: AbortSignal;
  /** For an action without a `timeoutMs`. */
  defaultTimeoutMs?(): number;
}

/** Firefox starts a link's or a form's navigation in a later task of the page. Chromium does so only after a key. */
const mayAnnounceLate = ({ type }: Action, { lease }: ActionScope): boolean =>
  lease.engine.name !== "chromium" || Boolean(actionDefinition(type).sendsKeys);

/** Waits for the page that an action led to, if it led to one. */
async function followNavigation(action: Action, { tab, scope }: Step, earlier: object | undefined): Promise<void> {
  if (!tab.isLoading && mayAnnounceLate(action, scope)) {
    await awaitIsolated(tab.page.mainFrame(), "new Promise((resolve) => setTimeout(resolve))").catch(ignore);
  }
  const endsAt = performance.now() + REQUEST_START_MS;
  const isRequested = (): boolean => ![undefined, earlier].includes(requestedNavigation(tab.page));
  while (!tab.isLoading && isRequested() && performance.now() < endsAt) await sleep(5);
  await tab.settle();
}

const tabCrashed = ({ id }: Tab): FailureError =>
  new FailureError("browser_crashed", `The tab ${id} crashed. Close it with closeTab.`);

async function callHandler(action: Action, step: Step): Promise<unknown> {
  const { capability } = actionDefinition(action.type);
  const { name, capabilities } = step.scope.lease.engine;
  if (capability && !capabilities.includes(capability)) {
    const lack = capability === "pdf" ? "prints no PDF" : `has no ${capability}`;
    throw actionFailed("unsupported", `The engine ${name} ${lack}: open the session with the engine chromium.`);
  }
  return (HANDLERS[action.type] as Handler<ActionType>)(action as never, step);
}

async function perform(action: Action, step: Step): Promise<unknown> {
  const { tab, scope } = step;
  const { navigation } = actionDefinition(action.type);
  if (navigation === "ignores") return callHandler(action, step);
  if (tab.crashed) throw tabCrashed(tab);
  for (let rereads = 0; ; rereads++) {
    if (navigation !== "replaces") await tab.settle().catch(ignore);
    step.signal.throwIfAborted();
    tab.forgetFailure();
    try {
      const earlier = requestedNavigation(tab.page);
      const value = await callHandler(action, step);
      if (navigation === "follows") await followNavigation(action, step, earlier);
      return value;
    } catch (error) {
      const wasReplaced = !(error instanceof FailureError) && PAGE_REPLACED.test(errorText(error));
      if (navigation !== "awaits" || !wasReplaced || rereads >= REREADS) throw error;
      await sleep(20);
    } finally {
      if (navigation !== "awaits") scope.actedAt = performance.now();
    }
  }
}

function performUnlessCrashed(action: Action, step: Step): Promise<unknown> {
  const performing = readingAs(step, () => perform(action, step));
  if (actionDefinition(action.type).navigation === "ignores") return performing;
  return unlessCrashed(step.tab.page, performing, (what) =>
    what === "page" ? tabCrashed(step.tab) : new FailureError("browser_crashed", "The browser was shut down."),
  );
}

function explain(action: Action, tab: Tab, error: unknown): FailureError {
  if (error instanceof FailureError) return error;
  if (tab.crashed) return tabCrashed(tab);
  if (isGone(tab.page)) return actionFailed("tab_closed", `The tab ${tab.id} closed during ${action.type}.`);
  if (PAGE_REPLACED.test(errorText(error))) {
    return actionFailed("page_changed", `The page navigated away during ${action.type}.`);
  }
  // The browser's words may quote what the action was given.
  const holdsSecrets = ["text", "fields", "value", "cookies", "headers", "files"].some((field) => field in action);
  return actionFailed(
    "browser_error",
    `The browser could not do ${action.type}${holdsSecrets ? "" : `: ${errorText(error)}`}.`,
  );
}

async function timedOut(action: Action, step: Step, timeoutMs: number): Promise<FailureError> {
  const { navigation } = actionDefinition(action.type);
  const { tab, scope } = step;
  const wasLoading = navigation === "replaces" || (navigation !== "ignores" && tab.isLoading);
  const explaining = step.explainTimeout?.().catch(() => undefined);
  const known = explaining && !wasLoading && (await within(explaining, EXPLANATION_MS));
  if (known) return known;
  const note = navigation === "ignores" ? "" : await recover(scope.tabs, tab, wasLoading);
  const message = `${action.type} did not finish within ${timeoutMs} ms${wasLoading ? ", so loading was stopped" : ""}.`;
  return new FailureError("timeout", message + note, { timeoutMs });
}

/** Runs one action to its end or its deadline. It throws a FailureError, or the signal's reason. */
export async function runAction(scope: ActionScope, action: Action, options: RunOptions): Promise<unknown> {
  options.signal.throwIfAborted();
  const usualMs = (options.defaultTimeoutMs?.() ?? DEFAULT_TIMEOUT_MS) + (action.type === "wait" ? action.ms : 0);
  const waitMs = action.timeoutMs ?? usualMs;
  const timeoutMs = waitMs + (action.type === "waitFor" ? LAST_POLL_MS : 0);
  const tab = await unlessAborted(scope.tabs.get(action.tabId), options.signal);
  const endsAt = performance.now() + timeoutMs;
  const deadline = new AbortController();
  const timer = setTimeout(() => deadline.abort(), timeoutMs);
  const step: Step = {
    scope,
    tab,
    artifacts: options.artifacts,
    warnings: options.warnings ?? [],
    signal: AbortSignal.any([options.signal, deadline.signal]),
    remainingMs: () => Math.max(1, Math.ceil(endsAt - performance.now())),
    waitMs,
    elementTimeoutMs: action.timeoutMs ?? ELEMENT_TIMEOUT_MS,
  };
  const watch = scope.reporting?.watchTab(tab.page);
  try {
    const value = await unlessAborted(performUnlessCrashed(action, step).finally(scope.lease.throwIfLost), step.signal);
    watch?.succeeded();
    return value;
  } catch (error) {
    // A browser that shuts down closes its tabs a moment before its own end is known, and that end is the cause.
    if (isGone(tab.page)) await sleep(BROWSER_END_MS, undefined, { signal: options.signal }).catch(ignore);
    options.signal.throwIfAborted();
    const isLate = deadline.signal.aborted || (error as Error).name === "TimeoutError";
    const failure = isLate ? await timedOut(action, step, waitMs) : explain(action, tab, error);
    watch?.failed(failure.code);
    throw failure;
  } finally {
    clearTimeout(timer);
    deadline.abort();
  }
}
