/** Calls `listener` when the signal aborts, or now if it has. Gives a function that stops listening. */
export function onAbort(signal: AbortSignal | undefined, listener: () => void): () => void {
  if (signal?.aborted) listener();
  else signal?.addEventListener("abort", listener, { once: true });
  return () => signal?.removeEventListener("abort", listener);
}

export function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      stopListening();
      resolve();
    }, ms);
    const stopListening = onAbort(signal, () => {
      clearTimeout(timer);
      reject(signal?.reason);
    });
  });
}

/** Gives the results in the order they come, with at most `width` calls under way or unread. */
export async function* asTheyCome<Item, Result>(
  items: Iterable<Item>,
  width: number,
  work: (item: Item) => Promise<Result>,
): AsyncGenerator<Result> {
  const running = new Set<Promise<() => Result>>();
  const next = async (): Promise<Result> => (await Promise.race(running))();
  for (const item of items) {
    const call: Promise<() => Result> = work(item).then(
      (result) => () => {
        running.delete(call);
        return result;
      },
      (error: unknown) => () => {
        throw error;
      },
    );
    running.add(call);
    if (running.size >= width) yield await next();
  }
  while (running.size > 0) yield await next();
}
