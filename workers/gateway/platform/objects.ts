import type { Env } from "./env.ts";
import { retryTransientFaults } from "./faults.ts";

/** An object's methods as a stub offers them. Their arguments and results are plain data. */
export type Stub<Methods> = {
  [Name in keyof Methods]: Methods[Name] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Promise<Awaited<Result>>
    : never;
};

export type ObjectClient<Methods> = <Result>(
  env: Env,
  name: string,
  call: (object: Stub<Methods>) => Promise<Result>,
) => Promise<Result>;

/**
 * Calls Durable Objects through an interface that a service declares and the object implements. Every method must be
 * idempotent: if the object was reset, the call is repeated on a new stub, because one that has thrown is broken.
 */
export function objectClient<Methods>(binding: "POOLS" | "LIMITERS" | "COURIERS" | "JANITORS"): ObjectClient<Methods> {
  return (env, name, call) => retryTransientFaults(() => call(env[binding].getByName(name) as Stub<Methods>));
}

/** Sets an object's one alarm to `at`, unless it is set earlier. */
export async function wakeBy(storage: DurableObjectStorage, at: number): Promise<void> {
  const current = await storage.getAlarm();
  if (current === null || at < current) await storage.setAlarm(Math.max(at, Date.now()));
}
