import { AsyncLocalStorage } from "node:async_hooks";
import type { Frame } from "playwright-core";
import type { Warning } from "../../../protocol/warnings.ts";
import { within } from "../support/waiting.ts";

/** Of the time that is left, what a frame may use. The rest is for the other outputs. */
const FRAME_SHARE = 0.5;
const LONGEST_WAIT_MS = 30_000;
/** For a read that is no task's or action's. */
const USUAL_WAIT_MS = 5000;
const TICK_MS = 250;

interface Reader {
  remainingMs(): number;
  warnings: Warning[];
}

const currentReader = new AsyncLocalStorage<Reader>();

/** Whatever `read` asks of frames keeps to the reader's time, and warns it of a frame that is left out. */
export const readingAs = <Value>(reader: Reader, read: () => Value): Value => currentReader.run(reader, read);

/** Undefined if the frame goes away or stays busy. It counts ticks, so that a pause of the node is not blamed on it. */
export async function answerOf<Value>(frame: Frame, asking: Promise<Value>): Promise<Value | undefined> {
  const reader = currentReader.getStore();
  const waitMs = reader ? Math.min(reader.remainingMs() * FRAME_SHARE, LONGEST_WAIT_MS) : USUAL_WAIT_MS;
  const ended = Promise.allSettled([asking]);
  for (let waitedMs = 0; waitedMs < waitMs; waitedMs += TICK_MS) {
    const [outcome] = (await within(ended, TICK_MS)) ?? [];
    if (outcome) return outcome.status === "fulfilled" ? outcome.value : undefined;
    if (frame.isDetached()) return undefined;
  }
  const source = URL.parse(frame.url())?.host || "the page itself";
  reader?.warnings.push({
    code: "truncated",
    message: `A frame from ${source} did not answer in time, and is left out.`,
  });
  return undefined;
}
