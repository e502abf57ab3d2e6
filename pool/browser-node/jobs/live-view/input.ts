import type { Frame, Page } from "playwright-core";
import type { EngineName } from "../../../../protocol/browser-options.ts";
import type { LiveEvent } from "../../../../protocol/live-view.ts";
import { isRefusedPaste, PASTE_REFUSED, refusePasting } from "../../browsers/playwright-internals/input.ts";
import { evaluateIsolated } from "../../browsers/playwright-internals/isolated-world.ts";
import { releaseKeys } from "../../page/keys.ts";
import { DeadlineError, ignore, withDeadline, within } from "../../support/waiting.ts";
import { pageInfo, type ShownPage } from "./shown-page.ts";

const EVENT_MS = 15_000;
const ZOOM_MS = 500;
/** How long later input waits for an address to answer. The navigation goes on after that. */
const NAVIGATION_WAIT_MS = 5000;
// Playwright's own goBack waits for an event that stock Firefox does not send.
const HISTORY_STEPS = { back: "history.back()", forward: "history.forward()", reload: "location.reload()" };

async function holding(page: Page, modifiers: string[], act: () => Promise<void>): Promise<void> {
  try {
    for (const modifier of modifiers) await page.keyboard.down(modifier);
    await act();
  } finally {
    for (const modifier of modifiers) await page.keyboard.up(modifier);
  }
}

const press = (page: Page, key: string): Promise<void> =>
  page.keyboard.press(key).catch((error: unknown) => releaseKeys(page, key).then(() => Promise.reject(error)));

async function moveTo(page: Page, { x, y }: { x: number; y: number }): Promise<void> {
  const { width, height } = page.viewportSize() ?? (await pageInfo(page));
  // A mobile viewport zooms out of a wide page, and the mouse takes the page's own pixels.
  const reading = evaluateIsolated<number>(page.mainFrame(), "visualViewport.scale");
  const zoom = (await within(reading, ZOOM_MS).catch(ignore)) || 1;
  // Firefox refuses a point on the far edge.
  const along = (fraction: number, length: number): number =>
    Math.max(0, Math.floor(Math.min(fraction * length, length - 1)));
  await page.mouse.move(along(x, width / zoom), along(y, height / zoom));
}

async function focusedFrame(frame: Frame): Promise<Frame> {
  const focused = await frame.evaluateHandle<Element>("document.activeElement");
  const inner = await focused.asElement()?.contentFrame();
  await focused.dispose();
  return inner ? focusedFrame(inner) : frame;
}

async function paste(page: Page, engine: EngineName, text: string): Promise<void> {
  if (engine !== "firefox") return page.keyboard.insertText(text);
  // Stock Firefox can only press keys, and would take a line break for Enter.
  const insert = `document.execCommand("insertText", false, ${JSON.stringify(text)})`;
  if (await evaluateIsolated<boolean>(await focusedFrame(page.mainFrame()), insert)) return;
  await page.keyboard.insertText(text.replace(/[\n\t]/g, " "));
}

async function apply(page: Page, engine: EngineName, event: LiveEvent): Promise<unknown> {
  switch (event.type) {
    case "move":
      return moveTo(page, event);
    case "down":
    case "up": {
      const { type, button, clickCount, modifiers } = event;
      await moveTo(page, event);
      return holding(page, modifiers, () => page.mouse[type]({ button, clickCount }));
    }
    case "wheel":
      await moveTo(page, event);
      return page.mouse.wheel(Math.round(event.deltaX), Math.round(event.deltaY));
    case "key":
      return holding(page, event.modifiers, () => press(page, event.key));
    case "type":
      return page.keyboard.type(event.text);
    case "paste":
      return paste(page, engine, event.text);
    case "navigate":
      return within(page.goto(event.url, { waitUntil: "commit" }), NAVIGATION_WAIT_MS);
    case "closeTab":
      return page.context().pages().length > 1 && page.close();
    default:
      // The document may be gone before it answers.
      return evaluateIsolated(page.mainFrame(), HISTORY_STEPS[event.type]).catch(ignore);
  }
}

/** Playwright's messages are left out, because they may quote what was typed. */
function describeProblem(event: LiveEvent, error: unknown): string {
  if (isRefusedPaste(error)) return PASTE_REFUSED;
  if (event.type !== "navigate") return "The page did not take some of the input.";
  return `${new URL(event.url).host} could not be opened. ${/\b(net::ERR|NS_ERROR)_\w+/.exec(String(error))?.[0] ?? ""}`.trim();
}

/** Applies events in order, each to the page that is shown by then. Gives the first problem, and never rejects. */
export async function applyEvents(shown: ShownPage, engine: EngineName, events: LiveEvent[]): Promise<string | null> {
  let problem: string | null = null;
  for (const event of events) {
    const page = shown.get();
    if (!page) return "The session has no open tab.";
    try {
      refusePasting(page);
      await withDeadline(apply(page, engine, event), EVENT_MS, "Input");
    } catch (error) {
      if (error instanceof DeadlineError) return "The page is not responding.";
      // A click may well close its own popup.
      if (!page.isClosed()) problem ??= describeProblem(event, error);
    }
  }
  return problem;
}
