import type { Locator, Page } from "playwright-core";
import { LIMITS } from "../../../../protocol/limits.ts";
import { tooLarge } from "../../support/failures.ts";
import { ignore, within } from "../../support/waiting.ts";
import { loadedSubframes } from "../in-page.ts";
import { restoreLayout, runOnLayout, type Tools } from "../layout/tools.ts";
import { keepInteractive } from "./interactive.ts";

const FRAME_MS = 1000;

/**
 * Runs in the page. Playwright gives a ref only to what has a box, so each checkbox that a site hides behind a drawing
 * gets an unseen one. It tells what can be clicked without a role only by the cursor. True if anything changed.
 */
function exposeControls(tools: Tools, interactive: boolean): boolean {
  const { queryAll, isShown, hasArea, standIns, restyle } = tools;
  const isBare = (input: Element): boolean =>
    isShown(input) && hasArea(input) && getComputedStyle(input).pointerEvents !== "none";
  const styled = queryAll("input:is([type=checkbox], [type=radio]):not([aria-hidden=true])").filter(
    (input) => !isBare(input) && standIns(input).some(isShown),
  );
  const unnamed = "[onclick], [draggable=true], [contenteditable]:not([contenteditable=false]), summary";
  const clickable = interactive ? queryAll(`:is(${unnamed}):not(html, body, a[href], button, [role])`) : [];
  const box = { display: "block", position: "absolute", width: "2px", height: "2px", transform: "none", scale: "none" };
  const unseen = { ...box, opacity: "0", visibility: "visible", "pointer-events": "auto" };
  for (const input of styled) restyle(input, unseen);
  for (const element of clickable) restyle(element, { cursor: "pointer" });
  return styled.length + clickable.length > 0;
}

export interface SnapshotOptions {
  element?: Locator;
  interactive?: boolean;
  timeoutMs?: number;
}

/** The accessibility tree, through frames and shadow roots. Its refs replace those of earlier snapshots. */
export async function readSnapshot(page: Page, options: SnapshotOptions = {}): Promise<string> {
  const { element, interactive = false, timeoutMs = 0 } = options;
  const frames = [page.mainFrame(), ...loadedSubframes(page)];
  const exposing = frames.map((frame) => ({
    frame,
    changed: runOnLayout(frame, exposeControls, interactive).catch(ignore),
  }));
  await Promise.all(exposing.map(({ changed }, index) => (index === 0 ? changed : within(changed, FRAME_MS))));
  const text = await (element ?? page).ariaSnapshot({ mode: "ai", timeout: timeoutMs }).finally(() => {
    const restoring = exposing.map(async ({ frame, changed }) => (await changed) && restoreLayout(frame));
    return within(Promise.all(restoring), FRAME_MS);
  });
  if (Buffer.byteLength(text) > LIMITS.outputBytes) throw tooLarge("snapshot");
  return interactive ? keepInteractive(text) : text;
}
