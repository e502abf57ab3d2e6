import type { Page } from "playwright-core";
import type { TaskJob } from "../../../../protocol/jobs.ts";
import type { OutputName } from "../../../../protocol/outputs.ts";
import { devToolsOf } from "../../browsers/playwright-internals/devtools.ts";

const SHOW_PIXELS: OutputName[] = ["screenshot", "pdf", "trace"];
const DRAWN_SIZE = { width: 16, height: 16 };

export const needsDrawing = ({ outputs, actions = [] }: TaskJob): boolean =>
  actions.length > 0 || outputs.some((name) => SHOW_PIXELS.includes(name));

/**
 * Has Chromium draw only a corner of the page, which saves about a tenth of its CPU on a heavy one. The page keeps its
 * viewport, layout and frame rate, so scripts and lazy content behave as ever.
 */
export async function skipDrawing(page: Page): Promise<void> {
  await devToolsOf(page)?.send("Emulation.setVisibleSize", DRAWN_SIZE);
}
