export class DeadlineError extends Error {
  override name = "DeadlineError";
}

/** Stops waiting when the signal aborts. Stopping the work is up to the caller. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    else signal.addEventListener("abort", abort, { once: true });
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

/** Stops waiting after `timeoutMs`. Stopping the work is up to the caller. */
export function withDeadline<T>(work: Promise<T>, timeoutMs: number, what: string): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new DeadlineError(`${what} took more than ${timeoutMs} ms`)), timeoutMs);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

export function ignore(): void {}

/** The work's value, or undefined if it takes longer than `ms`. */
export function within<Value>(work: Promise<Value>, ms: number): Promise<Value | undefined> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => resolve(undefined), ms);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** Doubles from 100 ms to 3 s. The jitter keeps a pool's nodes from all returning at the same moment. */
export const backoffMs = (failures: number): number => Math.min(3000, 100 * 2 ** failures) * (0.5 + Math.random() / 2);
