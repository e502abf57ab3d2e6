import type { Frame, Locator, Page } from "playwright-core";
import { LIMITS } from "../../../protocol/limits.ts";
import { isAttaching } from "../browsers/playwright-internals/frames.ts";
import { awaitIsolated, callIsolated, evaluateIsolated } from "../browsers/playwright-internals/isolated-world.ts";
import { tooLarge } from "../support/failures.ts";
import { DOM_HELPERS, type Dom } from "./dom.ts";
import { answerOf } from "./slow-frames.ts";

const ELEMENT_WAIT_MS = 5000;

/** Runs in the page, apart from the site's scripts, so it may use only its arguments and the DOM. */
export type PageScript<Argument, Value> = (dom: Dom, argument: Argument, element?: Element) => Value;

export const HELPERS = `{${Object.entries(DOM_HELPERS).map(([name, helper]) => `${name}: ${helper}`)}}`;

function callOf<Argument>(script: PageScript<Argument, unknown>, argument: Argument, element = ""): string {
  return `(${script})(${HELPERS}, ${JSON.stringify(argument)}, ${element})`;
}

export function runInFrame<Argument, Value>(
  frame: Frame,
  script: PageScript<Argument, Value>,
  argument: Argument,
): Promise<Awaited<Value>> {
  const evaluate = script.constructor.name === "AsyncFunction" ? awaitIsolated : evaluateIsolated;
  return evaluate(frame, callOf(script, argument));
}

/** Runs in the page. */
function unlessOver(text: string, limitBytes: number): string | null {
  if (text.length > limitBytes) return null;
  return text.length * 3 > limitBytes && new Blob([text]).size > limitBytes ? null : text;
}

/** A script's text, measured in the page so that an oversized one never crosses to the node. */
async function readWithin(frame: Frame, call: string, limitBytes: number): Promise<string | null> {
  return evaluateIsolated(frame, `(${unlessOver})(${call}, ${limitBytes})`);
}

export async function callOnFirst<Value>(element: Locator, source: string): Promise<Value> {
  const handle = await element.first().elementHandle({ timeout: ELEMENT_WAIT_MS });
  if (!handle) throw new Error("The element is detached");
  return callIsolated<Value>(handle, source).finally(() => void handle.dispose().catch(() => undefined));
}

/** The text of an expression, in which `element` is the first match of the locator, or undefined without one. */
export async function readExpression(page: Page, output: string, source: string, element?: Locator): Promise<string> {
  const measured = `(element) => (${unlessOver})(${source}, ${LIMITS.outputBytes})`;
  const text = await (element
    ? callOnFirst<string | null>(element, measured)
    : evaluateIsolated<string | null>(page.mainFrame(), `(${measured})()`));
  if (text === null) throw tooLarge(`output ${output}`);
  return text;
}

/** The script's text from the main frame, or from one element of any frame. */
export const readOne = (
  page: Page,
  output: string,
  script: PageScript<null, string>,
  element?: Locator,
): Promise<string> => readExpression(page, output, callOf(script, null, "element"), element);

/** The frames below the main one that hold a document of the site's: not one still to load, nor an error page. */
export function loadedSubframes(page: Page): Frame[] {
  const isLoaded = (frame: Frame): boolean => /^(https?:|blob:|data:|about:(blank|srcdoc))/.test(frame.url());
  return page.frames().filter((frame) => frame.parentFrame() && (isLoaded(frame) || isAttaching(frame)));
}

/** The script's text from each frame, the main one first, or from one element. Together they keep to the limit of one output. */
export async function readAllFrames<Argument = null>(
  page: Page,
  output: string,
  script: PageScript<Argument, string>,
  element?: Locator,
  argument = null as Argument,
): Promise<string[]> {
  if (element) return [await readExpression(page, output, callOf(script, argument, "element"), element)];
  const call = callOf(script, argument);
  // The frames inside such a frame are known only once it answers.
  const attaching = loadedSubframes(page).filter(isAttaching);
  await Promise.all(attaching.map((frame) => answerOf(frame, evaluateIsolated(frame, "0"))));
  const frames = loadedSubframes(page);
  // Each frame first gets an equal share, so that many large frames cannot fill the node's memory at once.
  const share = Math.floor(LIMITS.outputBytes / Math.max(frames.length, 1));
  const readFrame = (frame: Frame, limitBytes: number): Promise<string | null | undefined> =>
    answerOf(frame, readWithin(frame, call, limitBytes));
  const [main, firstReads] = await Promise.all([
    readExpression(page, output, call),
    Promise.all(frames.map((frame) => readFrame(frame, share))),
  ]);
  const texts = [main];
  let room = LIMITS.outputBytes - Buffer.byteLength(main);
  for (const [index, frame] of frames.entries()) {
    const text = firstReads[index] === null ? await readFrame(frame, room) : firstReads[index];
    room -= Buffer.byteLength(text ?? "");
    if (text === null || room < 0) throw tooLarge(`output ${output}`);
    if (text) texts.push(text);
  }
  return texts;
}
