import type { Locator } from "playwright-core";
import { FailureError } from "../../../../protocol/errors.ts";
import { runningCall } from "../../browsers/playwright-internals/running-calls.ts";
import { actionFailed } from "../../support/failures.ts";
import { within } from "../../support/waiting.ts";
import { diagnose, staleRef } from "./diagnosis.ts";
import type { Step } from "./step.ts";
import { type Located, narrow } from "./targets.ts";

const POLL_MS = 50;
/** Playwright's timeout comes after ours, so that its call is still running when we read its log. */
const BACKSTOP_MS = 1000;
const NOT_FOUND = /^waiting for (locator|getBy)|element was detached/;
const WILL_RETRY = /^\s*(retrying .* action|waiting \d+ms)/;

export type Use<Value> = (element: Locator, options: { timeout: number }) => Promise<Value>;

async function attempt<Value>(step: Step, located: Located, locator: Locator, use: Use<Value>): Promise<Value> {
  const giveUpAt = performance.now() + step.elementTimeoutMs;
  const working = use(locator, { timeout: step.remainingMs() + BACKSTOP_MS }).then((value) => ({ value }));
  const lastLine = (): string => runningCall(locator)?.log.at(-1)?.trim() ?? "";
  const cancelAndDiagnose = async (): Promise<FailureError | undefined> => {
    const call = runningCall(locator);
    await call?.cancel();
    if (call && !call.log.some((line) => /action done/.test(line))) return diagnose(located, locator, call.log);
  };
  // The loop and the deadline may both give up, and only the first finds the call.
  let diagnosis: Promise<FailureError | undefined> | undefined;
  const giveUp = (): Promise<FailureError | undefined> => (diagnosis ??= cancelAndDiagnose());
  step.explainTimeout = giveUp;
  try {
    for (;;) {
      const done = await within(working, POLL_MS);
      if (done) return done.value;
      step.signal.throwIfAborted();
      // A missing ref fails at once, because it never comes back. Otherwise a call is cancelled only between retries:
      // one that is acting, or waiting for a navigation that it caused, gets the action's whole timeout.
      const isMissing = (): boolean => NOT_FOUND.test(lastLine());
      const isOverdue = performance.now() > giveUpAt;
      const isGone = isMissing() && (located.target.ref || isOverdue) && (await locator.count()) === 0 && isMissing();
      if (!isGone && !(isOverdue && WILL_RETRY.test(lastLine()))) continue;
      throw (await giveUp()) ?? (located.target.ref ? staleRef(located) : notReady(located));
    }
  } finally {
    working.catch(() => undefined);
    if (!step.signal.aborted) step.explainTimeout = undefined;
  }
}

const notReady = ({ name, target }: Located): FailureError =>
  actionFailed("not_ready", `The element found by ${name} did not become usable in time.`, target);

/** Makes one Playwright call on an element. If that fails or stalls, it finds out why. */
export async function withElement<Value>(
  step: Step,
  located: Located,
  use: Use<Value>,
  locator = located.locator,
): Promise<Value> {
  try {
    return await attempt(step, located, locator, use);
  } catch (error) {
    if (error instanceof FailureError || step.signal.aborted) throw error;
    const { message } = error as Error;
    const only = locator === located.locator && /strict mode violation/.test(message) && (await narrow(located));
    if (only) return withElement(step, located, use, only);
    throw (await diagnose(located, locator, message.split("\n", 1))) ?? error;
  }
}

/** The first match, once there is one. For actions that read. */
export async function firstElement(step: Step, located: Located): Promise<Locator> {
  const first = located.locator.first();
  await withElement(step, located, (element, options) => element.waitFor({ ...options, state: "attached" }), first);
  return first;
}
