import type { ElementHandle, Frame } from "playwright-core";
import { implOf } from "./impl.ts";

// Playwright keeps an isolated world in each frame, with the page's DOM but not its globals, and has no public way into
// it. In the page's own world, a site that replaces `eval`, `URL` or `Set` would break a read or slip past its size
// check.

interface World {
  rawEvaluateJSON(expression: string): Promise<unknown>;
  evaluateExpression(expression: string, options: { isFunction: boolean }, argument?: unknown): Promise<unknown>;
}

const worldOf = (frame: Frame): Promise<World> => implOf<{ utilityContext(): Promise<World> }>(frame).utilityContext();

/** One round trip, for an expression that gives JSON at once. */
export async function evaluateIsolated<Value>(frame: Frame, expression: string): Promise<Value> {
  return (await (await worldOf(frame)).rawEvaluateJSON(expression)) as Value;
}

/** For an expression that gives a promise. */
export async function awaitIsolated<Value>(frame: Frame, expression: string): Promise<Value> {
  return (await (await worldOf(frame)).evaluateExpression(expression, { isFunction: false })) as Value;
}

/** For the source of a function that takes an element. */
export async function callIsolated<Value>(element: ElementHandle, source: string): Promise<Value> {
  const frame = await element.ownerFrame();
  if (!frame) throw new Error("The element is detached");
  return (await (await worldOf(frame)).evaluateExpression(source, { isFunction: true }, implOf(element))) as Value;
}
