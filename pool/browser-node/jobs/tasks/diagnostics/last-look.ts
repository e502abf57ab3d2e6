import { setTimeout as sleep } from "node:timers/promises";
import type { Page } from "playwright-core";
import { devToolsOf } from "../../../browsers/playwright-internals/devtools.ts";
import { evaluateIsolated } from "../../../browsers/playwright-internals/isolated-world.ts";
import type { ArtifactLabel } from "../../../page/artifacts.ts";
import { resumeDrawing } from "../../../page/drawing.ts";
import { ignore, within } from "../../../support/waiting.ts";

// Reads of a page whose task has failed, and which may be loading or stuck. None of them has a deadline of its own.

const BEFORE_INTERRUPT_MS = 400;
const TITLE_POLL_MS = 25;
const LARGEST_PNG_PIXELS = 1920 * 1200;
const JPEG_QUALITY = 60;

/** Ends the loading, and a script that keeps the page busy where the engine can. */
export async function haltPage(page: Page): Promise<void> {
  const devTools = devToolsOf(page);
  // Chromium holds back every read while a navigation is pending.
  devTools?.send("Page.stopLoading").catch(ignore);
  const answering = Promise.allSettled([evaluateIsolated(page.mainFrame(), devTools ? "0" : "stop()")]);
  if (await within(answering, BEFORE_INTERRUPT_MS)) return;
  // This waits behind the running script, and keeps a timer from starting the next.
  devTools?.send("Emulation.setScriptExecutionDisabled", { value: true }).catch(ignore);
  devTools?.send("Runtime.terminateExecution").catch(ignore);
}

interface Seen {
  address: string;
  title: string;
  isParsed: boolean;
}

const LOOK = `({
  address: document.documentURI.slice(0, 8192),
  title: document.title.slice(0, 4096),
  isParsed: document.readyState !== "loading",
})`;

const look = (page: Page): Promise<Seen> => evaluateIsolated<Seen>(page.mainFrame(), LOOK);

/** The title, or null if the tab shows no page of a site's: an error page of the browser's, say. */
export async function titleOfPage(page: Page): Promise<string | null> {
  // The interruption of a script can hit the first read instead.
  const { address, title } = await look(page).catch(() => look(page));
  return /^(https?:|blob:|about:blank)/.test(address) ? title : null;
}

/** For a page that was refused at its headers, and is still to be parsed. */
export async function titleOnArrival(page: Page, url: string, signal: AbortSignal): Promise<string | null> {
  for (; !signal.aborted; await sleep(TITLE_POLL_MS)) {
    const seen = await look(page).catch(ignore);
    if (seen && seen.address.split("#")[0] === url.split("#")[0] && (seen.title || seen.isParsed)) return seen.title;
  }
  return null;
}

export async function captureViewport(page: Page): Promise<{ bytes: Uint8Array; label: ArtifactLabel }> {
  const { width = 0, height = 0 } = page.viewportSize() ?? {};
  const type = width * height > LARGEST_PNG_PIXELS ? "jpeg" : "png";
  const quality = type === "jpeg" ? JPEG_QUALITY : undefined;
  const label = { contentType: `image/${type}` };
  const devTools = devToolsOf(page);
  if (!devTools) return { bytes: await page.screenshot({ type, quality, scale: "css", caret: "initial" }), label };
  // Playwright's own screenshot would wait for fonts, for every frame, and for a capture that the task had begun.
  await resumeDrawing(page);
  const answer = await devTools.send("Page.captureScreenshot", { format: type, quality, optimizeForSpeed: true });
  return { bytes: Buffer.from((answer as { data: string }).data, "base64"), label };
}
