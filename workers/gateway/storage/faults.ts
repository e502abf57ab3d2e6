import { rootCause } from "../log.ts";

// Durable Objects mark their faults with properties. D1 tells its own apart by message alone.
const PASSING = /network connection lost|was updated|caused object to be reset|transient issue|storage.*reset/i;
const TRIES = 3;

type PlatformError = Error & { retryable?: boolean; overloaded?: boolean; durableObjectReset?: boolean };

const isOverload = (error: PlatformError): boolean => error.overloaded === true || /is overloaded/i.test(error.message);

const isPassing = (error: PlatformError): boolean =>
  Boolean(error.retryable || error.durableObjectReset) || PASSING.test(error.message);

/** Whether the platform failed, rather than the gateway, so that the caller should wait and try again. */
export const isStorageStrain = (error: unknown): boolean => isOverload(rootCause(error)) || isPassing(rootCause(error));

/** For idempotent calls. Overload is not retried, which would only add to it. */
export async function retryPassingFaults<Result>(call: () => Promise<Result>): Promise<Result> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await call();
    } catch (error) {
      if (attempt === TRIES || isOverload(rootCause(error)) || !isPassing(rootCause(error))) throw error;
      await scheduler.wait(attempt * 50);
    }
  }
}
