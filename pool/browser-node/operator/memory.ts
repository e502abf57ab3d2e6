import { Session } from "node:inspector/promises";
import type { BrowserPool } from "../browsers/types.ts";

const SAMPLE_MS = 5000;

/** V8 keeps a heap that it has grown until it runs short, which an idle process never does. */
async function shrinkHeap(): Promise<void> {
  // This session is within the process, and opens no port.
  const session = new Session();
  session.connect();
  await session.post("HeapProfiler.collectGarbage").finally(() => session.disconnect());
}

/** Samples the browsers' memory, and gives the node's own back to the system when the last browser has closed. */
export class MemoryWatch {
  browserBytes = 0;
  readonly #browsers: BrowserPool;
  readonly #timer: NodeJS.Timeout;
  #shrunkAtLaunch = 0;

  constructor(browsers: BrowserPool) {
    this.#browsers = browsers;
    this.#timer = setInterval(() => this.#sample().catch(() => undefined), SAMPLE_MS);
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  async #sample(): Promise<void> {
    this.browserBytes = await this.#browsers.memoryBytes();
    const { browsers, launches } = this.#browsers.stats();
    if (browsers > 0 || launches === this.#shrunkAtLaunch) return;
    this.#shrunkAtLaunch = launches;
    await shrinkHeap();
  }
}
