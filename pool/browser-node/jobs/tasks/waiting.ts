import { setTimeout as sleep } from "node:timers/promises";
import type { Page } from "playwright-core";
import { FailureError } from "../../../../protocol/errors.ts";
import type { WaitFor } from "../../../../protocol/page-options.ts";
import { refuseChallenge } from "../../page/challenge.ts";
import type { Navigation } from "../../page/navigation.ts";
import { PAGE_REPLACED } from "../../page/navigation-errors.ts";
import type { TaskRun } from "../../page/task-run.ts";
import { waitForMatch } from "../../page/wait-for.ts";
import type { Deadline } from "../../support/deadline.ts";

/** After this many, a page that keeps navigating is returned as it was last read. */
const REREADS = 3;
/** After this many, one that never stayed long enough to be read is given up. */
const MOST_NAVIGATIONS = 20;
/** Of the time that is left, what an optional wait may use. The rest is for the outputs. */
const OPTIONAL_WAIT_SHARE = 0.75;

function waitingTimeMs({ timeoutMs = Infinity, required = true }: WaitFor, { remainingMs }: Deadline): number {
  return Math.min(timeoutMs, required ? Infinity : remainingMs * OPTIONAL_WAIT_SHARE);
}

/** Reads the page, and does so again if it navigates meanwhile, so that all of a result is about one document. */
export async function readSettled<Value>(
  navigation: Navigation,
  run: TaskRun,
  read: () => Promise<Value>,
): Promise<Value> {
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
      if (error instanceof FailureError || !PAGE_REPLACED.test(String(error))) throw error;
      await sleep(10);
    }
  }
}

/** Opens the page and waits as the task says. Gives what `waitFor` matched. */
export async function openPage(
  page: Page,
  navigation: Navigation,
  { task, deadline }: TaskRun,
): Promise<string | null> {
  deadline.stage = `waiting for the page (waitUntil: ${task.waitUntil})`;
  if (task.url === undefined) await navigation.show(task.html ?? "", task.waitUntil);
  else await navigation.open(task.url, task.waitUntil);
  if (task.waitFor || task.actions?.length) await refuseChallenge(page, navigation.response);
  if (!task.waitFor) return null;

  deadline.stage = "waiting for a match of waitFor";
  const timeoutMs = waitingTimeMs(task.waitFor, deadline);
  const matched = await waitForMatch(page, task.waitFor, { timeoutMs, signal: deadline.signal });
  await navigation.settle(task.waitUntil);
  return matched;
}
