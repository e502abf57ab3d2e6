import { setTimeout as sleep } from "node:timers/promises";
import type { Page } from "playwright-core";
import { FailureError } from "../../../../protocol/errors.ts";
import { outputDefinition } from "../../../../protocol/outputs.ts";
import type { WaitFor } from "../../../../protocol/page-options.ts";
import { refuseChallenge } from "../../page/challenge.ts";
import type { Navigation } from "../../page/navigation.ts";
import { PAGE_REPLACED } from "../../page/navigation-errors.ts";
import { awaitContent, type ContentWait, waitingEndsAt } from "../../page/readiness/wait.ts";
import type { TaskRun } from "../../page/task-run.ts";
import { waitForMatch } from "../../page/wait-for.ts";
import type { Deadline } from "../../support/deadline.ts";
import { ignore } from "../../support/waiting.ts";

/** After this many, a page that keeps navigating is returned as it was last read. */
const REREADS = 3;
/** After this many, one that never stayed long enough to be read is given up. */
const MOST_NAVIGATIONS = 20;
/** Of the time that is left, what an optional wait may use. The rest is for the outputs. */
const OPTIONAL_WAIT_SHARE = 0.75;

function waitingTimeMs({ timeoutMs = Infinity, required = true }: WaitFor, { remainingMs }: Deadline): number {
  return Math.min(timeoutMs, required ? Infinity : remainingMs * OPTIONAL_WAIT_SHARE);
}

const openingStage = ({ task }: TaskRun): string => `waiting for the page (waitUntil: ${task.waitUntil})`;

function contentWaitOf({ task: { waitUntil, maxRedirects }, deadline }: TaskRun): ContentWait {
  return { waitUntil, maxRedirects, signal: deadline.signal, endsAt: waitingEndsAt(deadline.remainingMs) };
}

const isUnexamined = ({ lastWait, documents, isPending }: Navigation): boolean =>
  isPending || lastWait?.document !== documents;

/** What the wait found wanting in the page that is now shown. Actions may have changed it since. */
export const shortfallOf = (navigation: Navigation, { task }: TaskRun): string | undefined =>
  task.actions?.length || task.waitFor || isUnexamined(navigation) ? undefined : navigation.lastWait?.shortfall;

/** Actions may have led to a shell, unless they end by saying what to wait for. `settled` holds for what they began too. */
async function awaitAfterActions(navigation: Navigation, run: TaskRun): Promise<void> {
  const { actions, waitUntil, waitFor } = run.task;
  const last = actions?.at(-1);
  if (!last) return;
  const isWaitGiven = waitFor || last.type === "waitFor" || last.type === "wait";
  if (waitUntil === "settled" || (!isWaitGiven && isUnexamined(navigation)))
    await awaitContent(navigation, contentWaitOf(run));
}

/** A page that replaces the one which was waited for gets the rest of that wait. */
async function awaitReplacement(navigation: Navigation, run: TaskRun): Promise<void> {
  await navigation.settle(run.task.waitUntil);
  const { lastWait } = navigation;
  if (lastWait && isUnexamined(navigation) && !run.task.waitFor)
    await awaitContent(navigation, { ...contentWaitOf(run), endsAt: lastWait.endsAt });
}

/** Nothing comes between the wait and the reading, and reading twice would do no harm. */
const readsAhead = ({ task: { actions, waitFor, waitUntil, outputs } }: TaskRun): boolean =>
  !actions?.length &&
  !waitFor &&
  waitUntil !== "settled" &&
  outputs.every((name) => name === "html" || outputDefinition(name).http === "parsed");

/** Reads during the first look at the page, so that a complete page does not wait for that look. */
async function readDuringWait<Value>(
  navigation: Navigation,
  run: TaskRun,
  read: () => Promise<Value>,
): Promise<Value | undefined> {
  const { started, isPending } = navigation;
  const waiting = awaitContent(navigation, contentWaitOf(run));
  const reading = isPending ? undefined : read();
  reading?.catch(ignore);
  const { stage } = run.deadline;
  run.deadline.stage = openingStage(run);
  const wasComplete = await waiting;
  run.deadline.stage = stage;
  if (!wasComplete) return undefined;
  const value = await reading?.catch((error: unknown) => {
    if (navigation.started === started && !isReplacement(error)) throw error;
    return undefined;
  });
  return navigation.started === started ? value : undefined;
}

const isReplacement = (error: unknown): boolean =>
  !(error instanceof FailureError) && PAGE_REPLACED.test(String(error));

/** Reads the page, and does so again if it navigates meanwhile, so that all of a result is about one document. */
export async function readSettled<Value>(
  navigation: Navigation,
  run: TaskRun,
  read: () => Promise<Value>,
): Promise<Value> {
  const early = readsAhead(run) ? await readDuringWait(navigation, run, read) : undefined;
  if (early !== undefined) return early;
  await awaitAfterActions(navigation, run);
  const startedAtFirst = navigation.started;
  for (let rereads = 0; ; rereads++) {
    run.deadline.signal.throwIfAborted();
    if (navigation.started - startedAtFirst > MOST_NAVIGATIONS) {
      const message = "The page keeps reloading or redirecting itself, and never stays long enough to be read.";
      throw new FailureError("navigation_failed", message, { reason: "redirect_loop" });
    }
    if (rereads > 0 || navigation.isPending) await awaitReplacement(navigation, run);
    const { started } = navigation;
    try {
      const value = await read();
      if (navigation.started === started || rereads >= REREADS) return value;
    } catch (error) {
      if (navigation.started !== started) continue;
      if (!isReplacement(error)) throw error;
      await sleep(10);
    }
  }
}

/** A selector such as `h1` may match on a page that only leads on by a refresh. A text is taken as meant. */
async function awaitMatch(navigation: Navigation, run: TaskRun, waitFor: WaitFor): Promise<string | null> {
  const { page } = navigation;
  const { task, deadline } = run;
  const { signal } = deadline;
  deadline.stage = "waiting for a match of waitFor";
  const matched = await waitForMatch(page, waitFor, { timeoutMs: waitingTimeMs(waitFor, deadline), signal });
  await navigation.settle(task.waitUntil);
  if (matched === null || !waitFor.selectors?.includes(matched)) return matched;

  const { documents } = navigation;
  const wait = contentWaitOf(run);
  await awaitContent(navigation, { ...wait, onlyRefreshes: true });
  if (navigation.documents === documents) return matched;
  const timeoutMs = Math.max(0, wait.endsAt - performance.now());
  return (await waitForMatch(page, { ...waitFor, required: false }, { timeoutMs, signal })) ?? matched;
}

/** Opens the page and waits as the task says. Gives what `waitFor` matched. */
export async function openPage(page: Page, navigation: Navigation, run: TaskRun): Promise<string | null> {
  const { task, deadline } = run;
  deadline.stage = openingStage(run);
  if (task.url === undefined) await navigation.show(task.html ?? "", task.waitUntil);
  else await navigation.open(task.url, task.waitUntil);
  if (readsAhead(run)) return null;
  if (!task.waitFor || task.waitUntil === "settled") await awaitContent(navigation, contentWaitOf(run));
  if (task.waitFor || task.actions?.length) await refuseChallenge(page, navigation.response);
  return task.waitFor ? awaitMatch(navigation, run, task.waitFor) : null;
}
