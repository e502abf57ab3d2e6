import { retryPassingFaults } from "./faults.ts";

/**
 * Makes an idempotent call to a Durable Object, again if the object was reset. `call` must get its stub anew,
 * because one that has thrown is broken.
 */
export const callObject = <Result>(call: () => Promise<Result>): Promise<Result> => retryPassingFaults(call);

/** Moves an object's one alarm forward to `at`, never back. */
export async function wakeBy(storage: DurableObjectStorage, at: number): Promise<void> {
  const current = await storage.getAlarm();
  if (current === null || at < current) await storage.setAlarm(Math.max(at, Date.now()));
}
