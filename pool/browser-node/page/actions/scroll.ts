import type { ActionOf, ActionValue } from "../../../../protocol/actions.ts";
import { runOnLayout, type Tools } from "../layout/tools.ts";
import { withElement } from "./element.ts";
import type { Handler } from "./step.ts";
import { hasTarget, locateTarget } from "./targets.ts";

/** Runs in the page. An element that does not scroll is brought into view instead. */
function scrollBox(tools: Tools, move: ActionOf<"scroll">, element?: Element): ActionValue<"scroll"> {
  const { lineage, scrollRange, scroller } = tools;
  const page = document.scrollingElement ?? document.documentElement;
  const { to, direction = "down", pixels } = move;
  const axis = to || direction === "up" || direction === "down" ? "y" : "x";
  const main = tools.mainPane(axis);

  /** As under a wheel, a dialog in the middle of the window scrolls before the pane behind it. */
  function ofPage(): Element {
    const range = axis === "y" ? page.scrollHeight - page.clientHeight : page.scrollWidth - page.clientWidth;
    if (!main && range > 0) return page;
    const [x, y] = [innerWidth / 2, innerHeight / 2];
    const hit = document.elementFromPoint(x, y);
    const holders = hit ? lineage(hit.shadowRoot?.elementFromPoint(x, y) ?? hit) : [];
    if (main && holders.includes(main)) return main;
    return holders.find((holder) => scrollRange(holder, axis) > 0) ?? main ?? page;
  }

  function ofElement(target: Element): Element | undefined {
    if (!(to ?? move.direction ?? pixels)) return undefined;
    if (scrollRange(target, axis) > 0) return target;
    if (main && lineage(main).includes(target)) return main;
    return target.matches("html, body") ? page : undefined;
  }

  const pane = element ? ofElement(element) : ofPage();
  const box = scroller(pane ?? (element && main && lineage(element).includes(main) ? main : page));
  const screenful = axis === "y" ? Math.min(box.clientHeight, innerHeight) : Math.min(box.clientWidth, innerWidth);
  const distance = (pixels ?? screenful) * (direction === "up" || direction === "left" ? -1 : 1);
  if (!pane) element?.scrollIntoView({ block: "center", behavior: "instant" });
  // The top of a reversed column is below zero.
  else if (to) box.scrollTo({ top: to === "top" ? -box.scrollHeight : box.scrollHeight, behavior: "instant" });
  else box.scrollBy({ [axis === "y" ? "top" : "left"]: distance, behavior: "instant" });
  return { x: box.scrollLeft, y: box.scrollTop };
}

export const scroll: Handler<"scroll"> = (action, step) => {
  const { page } = step.tab;
  if (!hasTarget(action)) return runOnLayout(page.mainFrame(), scrollBox, action);
  return withElement(step, locateTarget(page, action), async (element, options) => {
    await element.waitFor({ ...options, state: "attached" });
    return runOnLayout(element, scrollBox, action);
  });
};
