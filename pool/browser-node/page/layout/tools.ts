import type { Frame, Locator } from "playwright-core";
import { awaitIsolated } from "../../browsers/playwright-internals/isolated-world.ts";
import { ignore } from "../../support/waiting.ts";
import { DOM_HELPERS, type Dom } from "../dom.ts";
import { callOnFirst } from "../in-page.ts";
import { type Panes, paneTools } from "./panes.ts";
import { type Restyling, restyleTools } from "./restyling.ts";
import { type Toggles, toggleTools } from "./toggles.ts";

export type Tools = Pick<Dom, "queryAll"> & Panes & Restyling & Toggles;

/** Runs in the page, apart from the site's scripts, so it may use only its arguments and the DOM. */
export type LayoutScript<Argument, Value> = (tools: Tools, argument: Argument, element?: Element) => Value;

const TOOLS = `{
  queryAll: ${DOM_HELPERS.queryAll},
  ...(${paneTools})(${DOM_HELPERS.queryAll}),
  ...(${restyleTools})(),
  ...(${toggleTools})(),
}`;

/** Runs a script in a frame, or on an element in whichever frame holds it. */
export function runOnLayout<Argument, Value>(
  where: Frame | Locator,
  script: LayoutScript<Argument, Value>,
  argument: Argument,
): Promise<Awaited<Value>> {
  const source = `(element) => (${script})(${TOOLS}, ${JSON.stringify(argument)}, element)`;
  return "parentFrame" in where ? awaitIsolated(where, `(${source})()`) : callOnFirst(where, source);
}

export async function frameHolding(element: Locator): Promise<Frame> {
  const handle = await element.first().elementHandle();
  const frame = await handle?.ownerFrame().finally(() => void handle.dispose().catch(ignore));
  if (!frame) throw new Error("The element is detached");
  return frame;
}

/** Undoes what scripts have restyled. A frame that is gone needs nothing. */
export const restoreLayout = (frame: Frame): Promise<void> =>
  awaitIsolated<void>(frame, `(${restyleTools})().restore()`).catch(ignore);
