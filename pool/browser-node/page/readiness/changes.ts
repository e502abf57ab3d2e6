import type { Frame } from "playwright-core";
import type { Dom } from "../dom.ts";
import { runInFrame } from "../in-page.ts";

interface Sample {
  /** Whether the markup has changed since the last sample, other than by `style`, which animations set. */
  hasMutated: boolean;
  /** A hash of the visible text, which shows changes in shadow roots too. */
  text: number;
  /** The same for the number of elements and the text without its digits. A clock does not change it. */
  shape: number;
}

/** Runs in the page. */
function samplePage(dom: Dom): Sample {
  const own = globalThis as { isWatching?: boolean; hasMutated?: boolean };
  const hasMutated = own.hasMutated ?? false;
  own.hasMutated = false;
  if (!own.isWatching) {
    own.isWatching = true;
    // It stops at the first change, so it costs nothing once the wait is over.
    new MutationObserver((records, observer) => {
      if (records.every(({ attributeName }) => attributeName === "style")) return;
      observer.disconnect();
      [own.isWatching, own.hasMutated] = [false, true];
    }).observe(document, { subtree: true, childList: true, characterData: true, attributes: true });
  }
  const hash = (text: string): number => {
    let sum = 0;
    for (let index = 0; index < text.length; index++) sum = (Math.imul(sum, 31) + text.charCodeAt(index)) | 0;
    return sum;
  };
  const root = document.body ?? document.documentElement;
  const text = root ? dom.visibleText(root) : "";
  const elements = document.getElementsByTagName("*").length;
  return { hasMutated, text: hash(text), shape: hash(`${elements} ${text.replace(/\d+/g, "")}`) };
}

/** When a document and its frames last changed. Times are those of `performance.now()`. */
export class Changes {
  activeAt = performance.now();
  /** The same, leaving out what tickers and carousels do: new digits, and a return to an earlier state. */
  progressedAt = this.activeAt;
  readonly #frames = new Map<Frame, { text: number; shapes: Set<number> }>();

  async sample(frame: Frame): Promise<void> {
    const { hasMutated, text, shape } = await runInFrame(frame, samplePage, null);
    const earlier = this.#frames.get(frame);
    const shapes = earlier?.shapes ?? new Set();
    if (hasMutated || text !== earlier?.text || !shapes.has(shape)) this.activeAt = performance.now();
    if (!shapes.has(shape)) this.progressedAt = this.activeAt;
    this.#frames.set(frame, { text, shapes: shapes.add(shape) });
  }
}
