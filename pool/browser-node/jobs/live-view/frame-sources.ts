import type { Page } from "playwright-core";
import { FRAME_PART_BYTES, MAX_FRAME_PARTS } from "../../../../protocol/live-view.ts";
import { ignore, withDeadline } from "../../support/waiting.ts";

export const MAX_FRAME_BYTES = MAX_FRAME_PARTS * FRAME_PART_BYTES;
const BEST_QUALITY = 70;
/** Below this, small text is hard to read, so a frame is sent in several parts instead. */
const LEGIBLE_QUALITY = 40;
const QUALITY_STEP = 15;
const SCREENCAST_SIZE = { width: 1920, height: 1920 };
const CAPTURE_MS = 5000;

/** Gives JPEGs of one page. Neither method rejects. */
export interface FrameSource {
  /** Called again and again while somebody watches. */
  tick(): Promise<void>;
  stop(): Promise<void>;
}

/** The JPEG quality to use after a frame of this size. */
function nextQuality(quality: number, bytes: number): number {
  if (bytes > MAX_FRAME_BYTES) return Math.ceil(quality / 3);
  if (bytes > FRAME_PART_BYTES) return Math.min(quality, Math.max(LEGIBLE_QUALITY, quality - QUALITY_STEP));
  return bytes < FRAME_PART_BYTES / 2 ? Math.min(BEST_QUALITY, quality + QUALITY_STEP) : quality;
}

export function screenshotSource(page: Page, onImage: (image: Buffer) => void): FrameSource {
  let quality = BEST_QUALITY;
  return {
    async tick(): Promise<void> {
      const options = { type: "jpeg", quality, scale: "css", caret: "initial", timeout: CAPTURE_MS } as const;
      const image = await page.screenshot(options).catch(ignore);
      if (!image) return;
      quality = nextQuality(quality, image.length);
      onImage(image);
    },
    async stop(): Promise<void> {},
  };
}

export function screencastSource(page: Page, onImage: (image: Buffer) => void): FrameSource {
  const fallback = screenshotSource(page, onImage);
  let wanted = BEST_QUALITY;
  let running: number | undefined;
  let hasFrame = false;
  const stop = (): Promise<void> => withDeadline(page.screencast.stop(), CAPTURE_MS, "Screencast").catch(ignore);
  return {
    async tick(): Promise<void> {
      // A screencast of a page that stands still may send nothing at all.
      if (running === wanted) return hasFrame ? undefined : fallback.tick();
      if (running !== undefined) await stop();
      const quality = wanted;
      const onFrame = ({ data }: { data: Buffer }): void => {
        hasFrame = true;
        wanted = nextQuality(quality, data.length);
        onImage(data);
      };
      running = quality;
      hasFrame = false;
      const starting = page.screencast.start({ size: SCREENCAST_SIZE, quality, onFrame });
      await withDeadline(starting, CAPTURE_MS, "Screencast").catch(ignore);
    },
    stop,
  };
}
