import { setTimeout as sleep } from "node:timers/promises";
import type { Locator } from "playwright-core";
import { FailureError } from "../../../../protocol/errors.ts";
import { cancelNativeDrag } from "../../browsers/playwright-internals/input.ts";
import { actionFailed } from "../../support/failures.ts";
import { ignore } from "../../support/waiting.ts";
import { runInFrame } from "../in-page.ts";
import { runOnLayout, type Tools } from "../layout/tools.ts";
import { type MadeDrag, makeDrag } from "./drag-events.ts";
import { withElement } from "./element.ts";
import type { Handler, Step } from "./step.ts";
import { type Located, locateTarget } from "./targets.ts";

interface Point {
  x: number;
  y: number;
}

/** Past the distance at which browsers and libraries take a press for a drag. */
const PICK_UP_PIXELS = 12;
const MOVES = 8;
/** Some libraries wait this long before they start a drag, or look at where the pointer is. */
const HOLD_MS = 150;

/** Runs in the page. The middle of the part that is in view, from the element's corner. */
function aimAt({ lineage }: Tools, _: null, element?: Element): Point {
  if (!element) return { x: 0, y: 0 };
  const place = (): string => JSON.stringify(element.getBoundingClientRect());
  const before = place();
  element.scrollIntoView({ block: "nearest", inline: "nearest", behavior: "instant" });
  // Near an edge, a drag scrolls the page by itself.
  if (place() !== before) element.scrollIntoView({ block: "center", inline: "center", behavior: "instant" });
  const own = element.getBoundingClientRect();
  const clips = lineage(element).filter(
    (box) => !box.matches("html, body") && getComputedStyle(box).overflow !== "visible",
  );
  const middle = (start: "left" | "top", end: "right" | "bottom", windowSize: number): number => {
    const cutting = clips
      .map((box) => box.getBoundingClientRect())
      .filter((box) => box[end] > own[start] && box[start] < own[end]);
    const from = Math.max(0, own[start], ...cutting.map((box) => box[start]));
    const to = Math.min(windowSize, own[end], ...cutting.map((box) => box[end]));
    return (from + to) / 2 - own[start];
  };
  return { x: middle("left", "right", innerWidth), y: middle("top", "bottom", innerHeight) };
}

/** Brings an element into view. Gives the point to aim at, in the viewport and from the element's corner. */
async function pointOn(
  { name, target }: Located,
  element: Locator,
  timeout: number,
): Promise<Point & { offset: Point }> {
  const hidden = actionFailed("hidden", `The element found by ${name} is hidden, so nothing was moved.`, target);
  await element
    .waitFor({ timeout })
    .catch((error: Error) => Promise.reject(error.name === "TimeoutError" ? hidden : error));
  const offset = await runOnLayout(element, aimAt, null);
  const box = await element.boundingBox();
  if (!box) throw hidden;
  return { x: Math.round(box.x + offset.x), y: Math.round(box.y + offset.y), offset };
}

/** A target may be hidden until the drag begins, but it must exist, and not be covered. */
const findTarget = (step: Step, located: Located): Promise<Locator> =>
  withElement(step, located, async (element, options) => {
    await element.waitFor({ ...options, state: "attached" });
    if (await element.isVisible()) await element.hover({ ...options, trial: true });
    return element;
  });

/** Runs in the page. Letting go where the press was would count as a click. */
function swallowClick(): void {
  const swallow = (event: Event): void => {
    event.preventDefault();
    event.stopImmediatePropagation();
  };
  addEventListener("click", swallow, { capture: true, once: true });
  addEventListener("pointerdown", () => removeEventListener("click", swallow, true), { capture: true, once: true });
  setTimeout(() => removeEventListener("click", swallow, true), 500);
}

/** Lets go where the drag began, without a drop or a click. */
async function putBack({ tab: { page }, scope }: Step, start: Point): Promise<void> {
  if (scope.lease.engine.name === "chromium") await cancelNativeDrag(page).catch(ignore);
  await page.mouse.move(start.x, start.y).catch(ignore);
  await runInFrame(page.mainFrame(), swallowClick, null).catch(ignore);
  await page.mouse.up().catch(ignore);
}

/** `Located`, with the one element that it stands for. */
type End = [Located, Locator];

async function carry(step: Step, source: End, target: End): Promise<void> {
  const { mouse } = step.tab.page;
  const hold = (): Promise<void> => sleep(HOLD_MS, undefined, { signal: step.signal });
  const aim = (end: End): ReturnType<typeof pointOn> =>
    pointOn(...end, Math.min(step.elementTimeoutMs, step.remainingMs()));
  const start = await aim(source);
  await mouse.move(start.x, start.y);
  step.signal.throwIfAborted();
  let made: MadeDrag | undefined;
  let isDropped = false;
  try {
    await mouse.down();
    await hold();
    made = step.scope.lease.engine.name === "firefox" ? await makeDrag(source[1], start.offset) : undefined;
    if (made) return await made.drop(target[1], (await aim(target)).offset);
    // The drag must begin before anything scrolls, or it would pick up whatever comes under the pointer.
    await mouse.move(start.x + (start.x > PICK_UP_PIXELS ? -PICK_UP_PIXELS : PICK_UP_PIXELS), start.y, { steps: 3 });
    const { x, y } = await aim(target);
    await mouse.move(x, y, { steps: MOVES });
    await hold();
    // A drop needs a move over its target after the one that entered it.
    await mouse.move(x, y);
    await mouse.up();
    isDropped = true;
  } finally {
    await made?.end().catch(ignore);
    if (!isDropped) await putBack(step, start);
  }
}

export const drag: Handler<"drag"> = async (action, step) => {
  const locateEnd = (field: "from" | "to"): Located => {
    const located = locateTarget(step.tab.page, action[field]);
    return { ...located, name: `${located.name} in "${field}"` };
  };
  const [from, to] = [locateEnd("from"), locateEnd("to")];
  const destination = await findTarget(step, to);
  const item = await withElement(step, from, (element, options) => element.hover(options).then(() => element));
  // Libraries copy the dragged element to show it under the pointer, so from now on it may match twice.
  const carrying = carry(step, [from, item.first()], [to, destination.first()]);
  // Even a timeout is reported only once the button is up.
  step.explainTimeout = () =>
    carrying.then(
      () => undefined,
      (error) => (error instanceof FailureError ? error : undefined),
    );
  await carrying;
  return null;
};
