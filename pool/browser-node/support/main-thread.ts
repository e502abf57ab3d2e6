import { FairShare } from "./fair-share.ts";

/** Less than this is decoded, copied or written as JSON within a few milliseconds. */
const LARGE_BYTES = 1024 * 1024;
const ITEM_BYTES = 32;
const LONGEST_PAUSE_MS = 25;

const turns = new FairShare({ size: 1, reserve: 0 });

/** Looks at no more of the value than it takes to tell. */
function isLarge(data: unknown): boolean {
  const pending = [data];
  let bytes = 0;
  while (pending.length > 0 && bytes <= LARGE_BYTES) {
    const value = pending.pop();
    if (typeof value === "string") bytes += value.length;
    else if (ArrayBuffer.isView(value)) bytes += value.byteLength;
    else if (value && typeof value === "object") {
      const items = Array.isArray(value) ? value : Object.values(value);
      bytes += items.length * ITEM_BYTES;
      if (bytes <= LARGE_BYTES) for (const item of items) pending.push(item);
    }
  }
  return bytes > LARGE_BYTES;
}

/**
 * Runs a step that blocks the main thread for as long as `data` is large. Large ones go one at a time, with a pause for
 * all other work after each.
 */
export async function onMainThread<Value>(
  data: unknown,
  step: () => Value | Promise<Value>,
  account?: string,
): Promise<Value> {
  if (!isLarge(data)) return step();
  const release = await turns.take({ account });
  const startedAt = performance.now();
  try {
    return await step();
  } finally {
    setTimeout(release, Math.min(performance.now() - startedAt, LONGEST_PAUSE_MS));
  }
}
