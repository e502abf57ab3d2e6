import type { Page } from "playwright-core";
import { devToolsOf } from "../browsers/playwright-internals/devtools.ts";

const DRAWN_SIZE = { width: 16, height: 16 };

/**
 * Has Chromium draw only a corner of the page, which saves about a tenth of its CPU on a heavy one. The page keeps its
 * viewport, layout and frame rate, so scripts and lazy content behave as ever.
 */
export async function skipDrawing(page: Page): Promise<void> {
  await devToolsOf(page)?.send("Emulation.setVisibleSize", DRAWN_SIZE);
}

/** Undoes `skipDrawing`. */
export async function resumeDrawing(page: Page): Promise<void> {
  const viewport = page.viewportSize();
  if (viewport) await devToolsOf(page)?.send("Emulation.setVisibleSize", viewport);
}
