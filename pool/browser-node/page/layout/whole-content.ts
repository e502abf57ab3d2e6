import type { Locator, Page } from "playwright-core";
import { unlessAborted } from "../../support/waiting.ts";
import { loadLazyContent } from "./lazy-content.ts";
import { frameHolding, restoreLayout, runOnLayout } from "./tools.ts";
import { type Unfolding, unfoldPanes } from "./unfold.ts";

const LAZY_CONTENT_MS = 5000;

/** Runs `capture` while all of a page or an element is loaded and in view, and then puts the page back as it was. */
export async function withWholeContent<Value>(
  page: Page,
  { element, signal, ...unfolding }: Unfolding & { element?: Locator; signal: AbortSignal },
  capture: () => Promise<Value>,
): Promise<Value> {
  const frame = element ? await frameHolding(element) : page.mainFrame();
  await runOnLayout(element ?? frame, loadLazyContent, LAZY_CONTENT_MS);
  signal.throwIfAborted();
  try {
    await runOnLayout(element ?? frame, unfoldPanes, unfolding);
    return await unlessAborted(capture(), signal);
  } finally {
    await restoreLayout(frame);
  }
}
