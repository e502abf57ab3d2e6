import type { Locator } from "playwright-core";
import { FailureError } from "../../../../protocol/errors.ts";
import { runningCall } from "../../browsers/playwright-internals/running-calls.ts";
import { actionFailed } from "../../support/failures.ts";
import { within } from "../../support/waiting.ts";
import { diagnose, staleRef } from "./diagnosis.ts";
import type { Step } from "./step.ts";
import { type Aim, narrow } from "./targets.ts";

const LOOK_MS = 50;
/** Playwright's own deadline is only a backstop, so that the call is still there to be asked what it waited for. */
const BACKSTOP_MS = 1000;
const NOT_FOUND = /^waiting for (locator|getBy)|element was detached/;
const WILL_RETRY = /^\s*(retrying .* action|waiting \d+ms)/;

export type Use<Value> = (element: Locator, options: { timeout: number }) => Promise<Value>;

async function attempt<Value>(step: Step, aim: Aim, locator: Locator, use: Use<Value>): Promise<Value> {
  const patientUntil = performance.now() + step.patienceMs;
  const working = use(locator, { timeout: step.remainingMs() + BACKSTOP_MS }).then((value) => ({ value }));
  const lastLine = (): string => runningCall(locator)?.log.at(-1)?.trim() ?? "";
  const giveUp = async (): Promise<FailureError | undefined> => {
    const call = runningCall(locator);
    await call?.cancel();
    return call && !call.log.some((line) => /action done/.test(line)) ? diagnose(aim, locator, call.log) : undefined;
  };
  step.explainTimeout = giveUp;
  try {
    for (;;) {
      const done = await within(working, LOOK_MS);
      if (done) return done.value;
      step.signal.throwIfAborted();
      // A ref never comes back, so there is nothing to wait for. Only a call that is between two tries is given up:
      // one that is acting, or waiting for the page that it led to, has the whole of the action's time.
      const isMissing = (): boolean => NOT_FOUND.test(lastLine());
      const isOverdue = performance.now() > patientUntil;
      const isGone = isMissing() && (aim.target.ref || isOverdue) && (await locator.count()) === 0 && isMissing();
      if (!isGone && !(isOverdue && WILL_RETRY.test(lastLine()))) continue;
      throw (await giveUp()) ?? (aim.target.ref ? staleRef(aim) : notReady(aim));
    }
  } finally {
    working.catch(() => undefined);
    if (!step.signal.aborted) step.explainTimeout = undefined;
  }
}

const notReady = ({ name, target }: Aim): FailureError =>
  actionFailed("not_ready", `The element found by ${name} did not become usable in time.`, target);

/** Makes one Playwright call on an element, and nothing more unless that fails or stalls. */
export async function withElement<Value>(step: Step, aim: Aim, use: Use<Value>, locator = aim.locator): Promise<Value> {
  try {
    return await attempt(step, aim, locator, use);
  } catch (error) {
    if (error instanceof FailureError || step.signal.aborted) throw error;
    const { message } = error as Error;
    const only = locator === aim.locator && /strict mode violation/.test(message) && (await narrow(aim));
    if (only) return withElement(step, aim, use, only);
    throw (await diagnose(aim, locator, message.split("\n", 1))) ?? error;
  }
}

/** The first match, once there is one. For actions that read. */
export async function firstElement(step: Step, aim: Aim): Promise<Locator> {
  const first = aim.locator.first();
  await withElement(step, aim, (element, options) => element.waitFor({ ...options, state: "attached" }), first);
  return first;
}
