/**
 * Makes an idempotent call to a Durable Object, again if the object was reset. `call` must get its stub anew,
 * because one that has thrown is broken.
 */
export async function callObject<Result>(call: () => Promise<Result>): Promise<Result> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await call();
    } catch (error) {
      const { retryable, overloaded, durableObjectReset } = error as Record<string, boolean | undefined>;
      if (attempt === 3 || overloaded || !(retryable || durableObjectReset)) throw error;
      await scheduler.wait(attempt * 50);
    }
  }
}

/** Moves an object's one alarm forward to `at`, never back. */
export async function wakeBy(storage: DurableObjectStorage, at: number): Promise<void> {
  const current = await storage.getAlarm();
  if (current === null || at < current) await storage.setAlarm(Math.max(at, Date.now()));
}
