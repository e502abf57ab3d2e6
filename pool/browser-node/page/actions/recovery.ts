import { devToolsOf } from "../../browsers/playwright-internals/devtools.ts";
import { isGone } from "../../browsers/playwright-internals/impl.ts";
import { evaluateIsolated } from "../../browsers/playwright-internals/isolated-world.ts";
import { ignore, within } from "../../support/waiting.ts";
import type { Tab } from "./tab.ts";
import type { Tabs } from "./tabs.ts";

const BEFORE_INTERRUPT_MS = 500;
/** Closing a tab loses its page, so a tab that is only slow gets much longer. */
const BEFORE_CLOSE_MS = 5000;

const answers = async ({ page }: Tab, script: string, ms: number): Promise<boolean> =>
  (await within(Promise.allSettled([evaluateIsolated(page.mainFrame(), script)]), ms)) !== undefined;

/** Stops what a tab is stuck in after an action's deadline. Gives a sentence for the error, if the caller must know. */
export async function recover(tabs: Tabs, tab: Tab, stopsLoading: boolean): Promise<string> {
  if (isGone(tab.page)) return "";
  const devTools = devToolsOf(tab.page);
  const stops = stopsLoading || tab.navigation.isPending;
  if (stops) devTools?.send("Page.stopLoading").catch(ignore);
  const script = stops && !devTools ? "stop()" : "0";
  if (await answers(tab, script, devTools ? BEFORE_INTERRUPT_MS : BEFORE_CLOSE_MS)) return "";
  if (devTools) {
    devTools.send("Runtime.terminateExecution").catch(ignore);
    if (await answers(tab, "0", BEFORE_CLOSE_MS)) return " A script that kept the page busy was stopped.";
  }
  await within(tabs.close(tab).catch(ignore), BEFORE_CLOSE_MS);
  return ` The tab ${tab.id} no longer answered, and was closed.`;
}
