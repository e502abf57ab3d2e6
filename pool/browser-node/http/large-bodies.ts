import { unlessAborted } from "../waiting.ts";

/** Beyond this size only a few bodies are read at once, so that a batch of huge ones cannot fill a node's memory. */
export const LARGE_BYTES = 2 * 1024 * 1024;
const AT_ONCE = 6;

/** In order of arrival. The first ones are reading. */
const line = new Set<PromiseWithResolvers<void>>();

function admit(): void {
  for (const turn of line.values().take(AT_ONCE)) turn.resolve();
}

/** Waits for a turn, and gives the function that ends it. */
export async function takeTurn(signal: AbortSignal): Promise<() => void> {
  const turn = Promise.withResolvers<void>();
  const leave = (): void => {
    line.delete(turn);
    admit();
  };
  line.add(turn);
  admit();
  await unlessAborted(turn.promise, signal).catch((error: unknown) => {
    leave();
    throw error;
  });
  return leave;
}
