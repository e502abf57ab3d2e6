import { setTimeout as sleep } from "node:timers/promises";
import type { ActionValue } from "../../../../protocol/actions.ts";
import { destinationUrl, type WaitUntil } from "../../../../protocol/page-options.ts";
import { announceUrl } from "../../browsers/playwright-internals/frames.ts";
import { evaluateIsolated } from "../../browsers/playwright-internals/isolated-world.ts";
import { targetOf } from "../../network/egress/route.ts";
import { actionFailed } from "../../support/failures.ts";
import { unlessAborted, within } from "../../support/waiting.ts";
import { refuseChallenge } from "../challenge.ts";
import { loadStateOf } from "../navigation.ts";
import { navigationFailure } from "../navigation-errors.ts";
import { readTitle } from "../outputs/document.ts";
import { awaitContent, waitingEndsAt } from "../readiness/wait.ts";
import type { Handlers, Step } from "./step.ts";
import type { Tab } from "./tab.ts";

/** How long after an action Firefox may take to open the popup that it caused. Chromium does so at once. */
const POPUP_START_MS = 500;
const FRAGMENT_CHECK_MS = 50;

async function arrival(tab: Tab): Promise<ActionValue<"navigate">> {
  const title = await readTitle(tab.page).catch(() => tab.title());
  return { url: tab.page.url(), title, statusCode: tab.navigation.response?.status() ?? null };
}

async function awaitPage({ signal, remainingMs }: Step, tab: Tab, waitUntil: WaitUntil): Promise<void> {
  const { page, navigation } = tab;
  await tab.settle(waitUntil);
  await awaitContent(navigation, { waitUntil, signal, endsAt: waitingEndsAt(remainingMs()) });
  // The wait may have led to another page.
  await tab.settle(waitUntil);
  await refuseChallenge(page, navigation.response);
}

async function open(step: Step, tab: Tab, url: string, waitUntil: WaitUntil): Promise<void> {
  step.scope.route.check(targetOf(new URL(url)));
  await tab.navigation.open(url, waitUntil);
  await awaitPage(step, tab, waitUntil);
}

async function move(step: Step, moving: Promise<unknown>, waitUntil: WaitUntil): Promise<ActionValue<"navigate">> {
  const { tab, scope } = step;
  await unlessAborted(moving, tab.navigation.failed).catch((error: unknown) => {
    tab.navigation.failed.throwIfAborted();
    if ((error as Error).name === "TimeoutError") throw error;
    throw navigationFailure(scope.route, tab.page.url(), error);
  });
  await awaitPage(step, tab, waitUntil);
  return arrival(tab);
}

/** Firefox sends no event when it goes from a URL with a fragment to the same one without. */
async function watchFragment({ tab, signal }: Step, moving: Promise<unknown>): Promise<void> {
  const [bare = "", fragment] = tab.page.url().split("#");
  const over = Promise.allSettled([moving]);
  while (fragment !== undefined && !(await within(over, FRAGMENT_CHECK_MS)) && !signal.aborted) {
    const url = await evaluateIsolated(tab.page.mainFrame(), "location.href").catch(() => undefined);
    if (url === bare && tab.page.url() !== bare) announceUrl(tab.page, bare);
  }
}

async function traverse(step: Step, way: "back" | "forward", waitUntil: WaitUntil): Promise<ActionValue<"back">> {
  const { page } = step.tab;
  const options = { waitUntil: loadStateOf(waitUntil), timeout: step.remainingMs() };
  let moved = false;
  const onNavigated = (): void => {
    moved = true;
  };
  page.once("framenavigated", onNavigated);
  const moving = way === "back" ? page.goBack(options) : page.goForward(options);
  if (step.scope.lease.engine.name === "firefox") void watchFragment(step, moving);
  const arrived = await move(step, moving, waitUntil).finally(() => page.off("framenavigated", onNavigated));
  if (moved) return arrived;
  throw actionFailed("no_history", `This tab has no page to go ${way} to.`);
}

async function awaitPopupStart({ scope, signal }: Step): Promise<void> {
  const waitMs = scope.actedAt + POPUP_START_MS - performance.now();
  if (waitMs > 0 && scope.lease.engine.name !== "chromium") await sleep(waitMs, undefined, { signal });
}

export const NAVIGATE = {
  async navigate(action, step) {
    await open(step, step.tab, destinationUrl(action) ?? "", action.waitUntil ?? "load");
    return arrival(step.tab);
  },
  back: ({ waitUntil = "load" }, step) => traverse(step, "back", waitUntil),
  forward: ({ waitUntil = "load" }, step) => traverse(step, "forward", waitUntil),
  reload: ({ waitUntil = "load" }, step) =>
    move(step, step.tab.page.reload({ waitUntil: loadStateOf(waitUntil), timeout: step.remainingMs() }), waitUntil),

  async tabs(_action, step) {
    await awaitPopupStart(step);
    return step.scope.tabs.list();
  },
  async newTab(action, step) {
    const { tabs } = step.scope;
    const url = destinationUrl(action);
    const tab = await tabs.create();
    try {
      step.signal.throwIfAborted();
      if (url) await unlessAborted(open(step, tab, url, action.waitUntil ?? "load"), step.signal);
    } catch (error) {
      // The caller never learns the tab's id, so it would only count towards the limit.
      tabs.close(tab).catch(() => undefined);
      throw error;
    }
    tabs.activate(tab);
    return tabs.describe(tab);
  },
  async switchTab(_action, { scope: { tabs }, tab }) {
    tabs.activate(tab);
    return tabs.describe(tab);
  },
  async closeTab(_action, { scope, tab }) {
    await scope.tabs.close(tab);
    return null;
  },
} satisfies Partial<Handlers>;
