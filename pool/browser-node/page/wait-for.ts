import type { Frame, Page } from "playwright-core";
import { FailureError } from "../../../protocol/errors.ts";
import type { WaitFor } from "../../../protocol/page-options.ts";
import { parseSelector, type Selector } from "../content/selector.ts";
import { within } from "../support/waiting.ts";
import type { Dom } from "./dom.ts";
import { loadedSubframes, runInFrame } from "./in-page.ts";

const FIRST_PAUSE_MS = 20;
const LONGEST_PAUSE_MS = 100;
/** A busy page gets this long to answer the poll that was under way when the time ran out. */
const LAST_POLL_MS = 500;

/** The position of the first condition that holds, counting selectors and then texts, or -1. */
function findMatch(dom: Dom, { selectors, texts }: { selectors: Selector[]; texts: string[] }): number {
  const selector = selectors.findIndex(({ kind, expression }) =>
    kind === "css"
      ? document.querySelector(expression) || dom.queryAll(expression).length > 0
      : document.evaluate(expression, document, null, XPathResult.FIRST_ORDERED_NODE_TYPE).singleNodeValue,
  );
  if (selector >= 0 || texts.length === 0 || dom.isBlankFrame()) return selector;
  const shown = dom.visibleText(document.body ?? document.documentElement).replace(/\s+/g, " ");
  const text = texts.findIndex((wanted) => shown.includes(wanted.replace(/\s+/g, " ")));
  return text < 0 ? -1 : selectors.length + text;
}

export const listConditions = ({ selectors = [], texts = [] }: WaitFor): string =>
  [...selectors, ...texts].map((condition) => `"${condition.slice(0, 100)}"`).join(", ");

/**
 * Waits until, in any frame, a selector matches an element or a text is shown, and gives the one that did.
 * It outlasts navigations. When the time is up it throws `timeout`, or gives null if no match is required.
 * The selectors should have passed `checkSelectors`, for an invalid one simply never matches.
 */
export async function waitForMatch(
  page: Page,
  { selectors = [], texts = [], required = true }: WaitFor,
  { timeoutMs, signal }: { timeoutMs: number; signal: AbortSignal },
): Promise<string | null> {
  const conditions = [...selectors, ...texts];
  const argument = { selectors: selectors.map(parseSelector), texts };
  const endsAt = performance.now() + timeoutMs;
  const found = Promise.withResolvers<string>();
  // Frames are asked one by one, so that one that hangs does not hide a match in another.
  const polls = new Map<Frame, Promise<void>>();
  const poll = async (frame: Frame): Promise<void> => {
    const condition = conditions[await runInFrame(frame, findMatch, argument).catch(() => -1)];
    if (condition !== undefined) found.resolve(condition);
    polls.delete(frame);
  };
  for (let pauseMs = FIRST_PAUSE_MS; ; pauseMs = Math.min(pauseMs * 1.2, LONGEST_PAUSE_MS)) {
    signal.throwIfAborted();
    for (const frame of [page.mainFrame(), ...loadedSubframes(page)]) {
      if (!polls.has(frame)) polls.set(frame, poll(frame));
    }
    const leftMs = endsAt - performance.now();
    if (leftMs <= 0) await within(Promise.all(polls.values()), LAST_POLL_MS);
    const matched = await within(found.promise, Math.max(0, Math.min(pauseMs, leftMs)));
    if (matched !== undefined) return matched;
    if (leftMs <= 0) break;
  }
  if (!required) return null;
  throw new FailureError(
    "timeout",
    `waitFor found none of ${listConditions({ selectors, texts })} within ${Math.round(timeoutMs)} ms.`,
  );
}
