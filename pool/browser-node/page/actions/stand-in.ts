import { randomUUID } from "node:crypto";
import type { Locator } from "playwright-core";
import { ignore } from "../../support/waiting.ts";
import { frameHolding, runOnLayout, type Tools } from "../layout/tools.ts";
import { withElement } from "./element.ts";
import type { Step } from "./step.ts";
import type { Located } from "./targets.ts";

/** What a person would click in order to tick a checkbox that the site hides. */
interface StandIn {
  /** `label` takes a click. `drawing` may only be a picture. `place` has no spot that is safe to click. */
  kind: "label" | "drawing" | "place";
  position?: { x: number; y: number };
}

/** Runs in the page. Gives it the attribute `mark`. Null for whatever takes clicks itself, or has nothing in its place. */
function findStandIn({ standIns, isShown, hasArea, lineage }: Tools, mark: string, input?: Element): StandIn | null {
  const candidates = input ? standIns(input) : [];
  const chosen = candidates.find((one) => isShown(one) && hasArea(one)) ?? candidates.find(isShown) ?? candidates[0];
  if (!input || !chosen) return null;
  const root = input.getRootNode() as Document;
  const reveal = (element: Element): DOMRect => {
    element.scrollIntoView({ block: "nearest", inline: "nearest", behavior: "instant" });
    return element.getBoundingClientRect();
  };

  if (isShown(input) && hasArea(input)) {
    const { x, y, width, height } = reveal(input);
    const stack = root.elementsFromPoint(x + width / 2, y + height / 2);
    const above = stack.slice(0, stack.indexOf(input));
    const isOwn = (cover: Element): boolean => cover.contains(input) || candidates.some((one) => one.contains(cover));
    if (!isShown(chosen) || (stack.includes(input) && !above.some(isOwn))) return null;
  }

  const marked = (element: Element, standIn: StandIn): StandIn => {
    element.setAttribute(mark, "");
    return standIn;
  };
  if (chosen.localName !== "label") return marked(chosen, { kind: "drawing" });
  if (!isShown(chosen)) return marked(chosen, { kind: "label" });
  if (!hasArea(chosen)) {
    const around = lineage(chosen).find((holder) => hasArea(holder) && holder.getRootNode() === root);
    return around ? marked(around, { kind: "place" }) : null;
  }
  // A label often holds a link, to the terms for one, and a click there would follow it.
  const box = reveal(chosen);
  const links = [...chosen.querySelectorAll("a[href], button, select, textarea, input, [role=link], [role=button]")];
  const taken = links.filter((link) => link !== input).flatMap((link) => [...link.getClientRects()]);
  if (taken.length === 0) return marked(chosen, { kind: "label" });
  const spots = [...chosen.getClientRects()].flatMap(({ left, top, width, height }) =>
    [4, width / 4, width / 2, width - 4].map((along) => ({ x: left + along, y: top + height / 2 })),
  );
  const free = spots.find(({ x, y }) =>
    taken.every(({ left, right, top, bottom }) => x < left - 1 || x > right + 1 || y < top - 1 || y > bottom + 1),
  );
  if (!free) return marked(chosen, { kind: "place" });
  const position = { x: free.x - box.x - chosen.clientLeft, y: free.y - box.y - chosen.clientTop };
  return marked(chosen, { kind: "label", position });
}

/** Runs in the page. */
const isTicked = (_tools: Tools, _: null, input?: Element): boolean => (input as HTMLInputElement).checked;
function unmark({ queryAll }: Tools, mark: string): void {
  for (const element of queryAll(`[${mark}]`)) element.removeAttribute(mark);
}
const activate = (_tools: Tools, _: null, input?: Element): void => (input as HTMLInputElement).click();

/**
 * Clicks what stands in for a styled checkbox or radio button. That must pass the checks of any click, so one that is
 * covered or disabled fails. False if the element is to be clicked itself.
 */
export async function clickStandIn(step: Step, located: Located, input: Locator): Promise<boolean> {
  const mark = `data-stand-in-${randomUUID()}`;
  const standIn = await runOnLayout(input, findStandIn, mark);
  if (!standIn) return false;
  const { kind, position } = standIn;
  const frame = await frameHolding(input);
  const click = (trial: boolean): Promise<void> =>
    withElement(
      step,
      located,
      (face, options) => face.click({ ...options, position, trial }),
      frame.locator(`[${mark}]`),
    );
  try {
    if (kind === "label") return await click(false).then(() => true);
    // In Playwright's words, which `diagnose` reads.
    if (await input.isDisabled()) throw new Error("The element is not enabled");
    const wasTicked = await runOnLayout(input, isTicked, null);
    await click(kind === "place");
    const isUnchanged = !step.tab.isLoading && (await runOnLayout(input, isTicked, null)) === wasTicked;
    if (isUnchanged) await runOnLayout(input, activate, null);
    return true;
  } finally {
    // Not awaited: the page may be on its way out, and later calls come after this one.
    runOnLayout(frame, unmark, mark).catch(ignore);
  }
}
