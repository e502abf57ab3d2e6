import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import type { BrowserPool } from "../browsers/types.ts";

const SAMPLE_MS = 5000;

/** An idle process allocates too little for V8 to collect, so it would keep the heap of its busiest moment. It blocks. */
function shrinkHeap(): void {
  setFlagsFromString("--expose-gc");
  runInNewContext("globalThis.gc")?.({ type: "major", execution: "sync", flavor: "last-resort" });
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
    shrinkHeap();
  }
}
