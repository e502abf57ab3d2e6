import type { Locator, Page } from "playwright-core";
import { FailureError } from "../../../../protocol/errors.ts";
import type { Artifact } from "../../../../protocol/outputs.ts";
import { imageFormat, type ScreenshotOptions } from "../../../../protocol/page-options.ts";
import { actionFailed } from "../../support/failures.ts";
import { runInFrame } from "../in-page.ts";
import { withWholeContent } from "../layout/whole-content.ts";
import { checkSelectors, locate } from "../selectors.ts";
import { type Capture, warn } from "./capture.ts";
import { type Area, warnOfMissingFonts } from "./missing-glyphs.ts";

const ELEMENT_WAIT_MS = 5000;
/** The browser holds four bytes for each. */
const MAX_PIXELS = 150_000_000;
const MAX_JPEG_SIDE = 65_500;

type Size = Pick<Area, "width" | "height">;

/** Runs in the page. */
function measurePage(): { page: Size; viewport: Size; scale: number; scrolled: { x: number; y: number } } {
  const { scrollWidth, scrollHeight } = document.scrollingElement ?? document.documentElement;
  return {
    page: { width: Math.max(scrollWidth, innerWidth), height: Math.max(scrollHeight, innerHeight) },
    viewport: { width: innerWidth, height: innerHeight },
    scale: devicePixelRatio,
    scrolled: { x: scrollX, y: scrollY },
  };
}

function checkSize(size: Size, scale: number, type: "png" | "jpeg"): void {
  const [width, height] = [Math.round(size.width * scale), Math.round(size.height * scale)];
  if (width * height <= MAX_PIXELS && (type === "png" || Math.max(width, height) <= MAX_JPEG_SIDE)) return;
  const advice = scale > 1 ? "take a part of it, or lower deviceScaleFactor" : "take a part of it";
  const message = `At ${width} by ${height} pixels, the screenshot is too large for ${type}: ${advice}.`;
  throw new FailureError("result_too_large", message);
}

function trimClip(clip: Area, bounds: Size, fullPage: boolean | undefined): Area {
  const [width, height] = [Math.min(clip.width, bounds.width - clip.x), Math.min(clip.height, bounds.height - clip.y)];
  if (width >= 1 && height >= 1) return { ...clip, width, height };
  const outside = `The clip lies outside the ${fullPage ? "page" : "viewport"}, which is ${bounds.width} by ${bounds.height} pixels.`;
  throw actionFailed("invalid_clip", fullPage ? outside : `${outside} Add fullPage to clip from the whole page.`);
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

function canOmitBackground(page: Page, capture: Capture): boolean {
  if (page.context().browser()?.browserType().name() === "chromium") return true;
  warn(capture, "option_ignored", "omitBackground needs the engine chromium, so the screenshot is opaque.");
  return false;
}

/** Of the `target` if there is one. It has no deadline of its own. */
export async function takeScreenshot(
  page: Page,
  options: ScreenshotOptions,
  capture: Capture,
  target?: Locator,
): Promise<Artifact> {
  const { selector, fullPage } = options;
  const type = imageFormat(options);
  const omitBackground = options.omitBackground && canOmitBackground(page, capture);
  const settings = { type, quality: type === "jpeg" ? options.quality : undefined, omitBackground, timeout: 0 };
  const element = target?.first() ?? (selector ? await findVisible(page, selector) : undefined);

  async function shoot(): Promise<Buffer> {
    const { scale, scrolled, ...sizes } = await runInFrame(page.mainFrame(), measurePage, null);
    if (element) {
      checkSize((await element.boundingBox()) ?? { width: 0, height: 0 }, scale, type);
      await warnOfMissingFonts(page, { element }, capture);
      // Playwright waits for an element to stand still, which an animated one never would.
      return element.screenshot({ ...settings, animations: "disabled" });
    }
    const bounds = fullPage ? sizes.page : sizes.viewport;
    const clip = options.clip && trimClip(options.clip, fullPage ? bounds : (page.viewportSize() ?? bounds), fullPage);
    const area = clip ?? { x: 0, y: 0, ...bounds };
    if (fullPage) checkSize(area, scale, type);
    const bytes = await page.screenshot({ ...settings, fullPage, clip });
    const inViewport = fullPage ? { ...area, x: area.x - scrolled.x, y: area.y - scrolled.y } : area;
    await warnOfMissingFonts(page, { area: inViewport }, capture);
    return bytes;
  }

  const { signal, artifacts } = capture;
  const bytes = await (element || fullPage
    ? withWholeContent(page, { element, signal, whole: fullPage }, shoot)
    : shoot());
  return artifacts.add(bytes, { contentType: `image/${type}` });
}
