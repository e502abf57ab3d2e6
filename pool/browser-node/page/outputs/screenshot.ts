import type { Locator, Page } from "playwright-core";
import { FailureError } from "../../../../protocol/errors.ts";
import type { Artifact } from "../../../../protocol/outputs.ts";
import type { ScreenshotOptions } from "../../../../protocol/page-options.ts";
import type { ArtifactSink } from "../artifacts.ts";
import type { Dom } from "../dom.ts";
import { runInFrame } from "../in-page.ts";
import { checkSelectors, locate } from "../selectors.ts";

const ELEMENT_WAIT_MS = 5000;
const LAZY_CONTENT_MS = 5000;
/** The browser holds four bytes for each. */
const MAX_PIXELS = 150_000_000;
const MAX_JPEG_SIDE = 65_500;

interface Size {
  width: number;
  height: number;
}

/** Scrolls through the page as far as it reached at first, so that an endless one ends too, and gives its size. */
async function loadLazyContent(dom: Dom, budgetMs: number): Promise<Size> {
  const endsAt = performance.now() + budgetMs;
  const pause = (ms: number): Promise<unknown> => new Promise((resolve) => setTimeout(resolve, ms));
  // Observers are told after a frame is drawn. The pause is for a tab that draws none.
  const nextFrame = (): Promise<unknown> =>
    Promise.race([new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve))), pause(100)]);
  const images = (): HTMLImageElement[] => dom.queryAll("img") as HTMLImageElement[];
  const root = document.scrollingElement ?? document.documentElement;
  const start = { left: scrollX, top: scrollY };
  for (const image of images()) if (image.loading === "lazy") image.loading = "eager";
  const bottom = root.scrollHeight;
  for (let top = innerHeight; top < bottom && performance.now() < endsAt; top += innerHeight) {
    scrollTo({ top, behavior: "instant" });
    await nextFrame();
  }
  if (bottom > innerHeight) {
    await nextFrame();
    scrollTo({ ...start, behavior: "instant" });
    await nextFrame();
  }
  while (images().some((image) => !image.complete) && performance.now() < endsAt) await pause(25);
  return { width: root.scrollWidth, height: root.scrollHeight };
}

function checkSize({ width, height }: Size, type: "png" | "jpeg"): void {
  if (width * height <= MAX_PIXELS && (type === "png" || Math.max(width, height) <= MAX_JPEG_SIDE)) return;
  const size = `${Math.round(width)} by ${Math.round(height)} pixels`;
  throw new FailureError("result_too_large", `At ${size}, the screenshot is too large for ${type}: take a part of it.`);
}

async function findVisible(page: Page, selector: string): Promise<Locator> {
  const matches = locate(page, selector);
  const element = matches.filter({ visible: true }).first();
  await element.waitFor({ timeout: ELEMENT_WAIT_MS }).catch(async (error: Error) => {
    if (error.name !== "TimeoutError") {
      await checkSelectors(page, [selector]);
      throw error;
    }
    const [reason, found] =
      (await matches.count()) > 0 ? ["hidden", "only hidden elements"] : ["missing", "no element"];
    const message = `The screenshot's selector "${selector}" matches ${found}.`;
    throw new FailureError("action_failed", message, { reason, selector });
  });
  return element;
}

/** Of the `target` if there is one. It has no deadline of its own. */
export async function takeScreenshot(
  page: Page,
  options: ScreenshotOptions,
  sink: ArtifactSink,
  target?: Locator,
): Promise<Artifact> {
  const { selector, fullPage, quality } = options;
  const type = options.format ?? (quality ? "jpeg" : "png");
  const settings = { type, quality: type === "jpeg" ? quality : undefined, timeout: 0 };
  const label = { contentType: `image/${type}` };
  const element = target?.first() ?? (selector ? await findVisible(page, selector) : undefined);
  if (element) {
    checkSize((await element.boundingBox()) ?? { width: 0, height: 0 }, type);
    // Playwright waits for an element to stand still, which an animated one never would.
    return sink.add(await element.screenshot({ ...settings, animations: "disabled" }), label);
  }
  if (fullPage) checkSize(await runInFrame(page.mainFrame(), loadLazyContent, LAZY_CONTENT_MS), type);
  return sink.add(await page.screenshot({ ...settings, fullPage }), label);
}
