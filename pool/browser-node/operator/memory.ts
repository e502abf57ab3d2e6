import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import type { BrowserPool } from "../browsers/pool.ts";

const SAMPLE_MS = 5000;

/** An idle process allocates too little for V8 to collect, so it would keep the heap of its busiest moment. It blocks. */
function shrinkHeap(): void {
  setFlagsFromString("--expose-gc");
  runInNewContext("globalThis.gc")?.({ type: "major", execution: "sync", flavor: "last-resort" });
}

export type MemoryWatch = { browserBytes: number; stop(): void };

/** Samples the browsers' memory, and gives the node's own back to the system when the last browser has closed. */
export function watchMemory(pool: BrowserPool): MemoryWatch {
  let shrunkAtLaunch = 0;
  async function sample(): Promise<void> {
    watch.browserBytes = await pool.memoryBytes();
    const { browsers, launches } = pool.stats();
    if (browsers > 0 || launches === shrunkAtLaunch) return;
    shrunkAtLaunch = launches;
    shrinkHeap();
  }
  const timer = setInterval(() => sample().catch(() => undefined), SAMPLE_MS);
  const watch = { browserBytes: 0, stop: () => clearInterval(timer) };
  return watch;
}
