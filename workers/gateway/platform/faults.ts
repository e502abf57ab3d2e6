import { rootCause } from "./log.ts";

// Durable Objects mark their faults with properties. D1 and R2 tell theirs apart by message alone.
const TRANSIENT = /network connection lost|was updated|caused object to be reset|transient issue|storage.*reset/i;
const R2_FAULT = /unspecified error \(0\)|\(10001\)/i;
const OVERLOAD = /is overloaded|database is locked|SQLITE_BUSY/i;
const TRIES = 3;

type PlatformError = Error & { retryable?: boolean; overloaded?: boolean; durableObjectReset?: boolean };

const isOverload = (error: PlatformError): boolean => error.overloaded === true || OVERLOAD.test(error.message);

const isTransient = (error: PlatformError): boolean =>
  Boolean(error.retryable || error.durableObjectReset) || TRANSIENT.test(error.message) || R2_FAULT.test(error.message);

/** Whether the platform failed, rather than the gateway, so that the caller should wait and try again. */
export const isPlatformFault = (error: unknown): boolean =>
  isOverload(rootCause(error)) || isTransient(rootCause(error));

/** For idempotent calls. Overload is not retried, which would only add to it. */
export async function retryTransientFaults<Result>(call: () => Promise<Result>): Promise<Result> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await call();
    } catch (error) {
      if (attempt === TRIES || isOverload(rootCause(error)) || !isTransient(rootCause(error))) throw error;
      await scheduler.wait(attempt * 50);
    }
  }
}
