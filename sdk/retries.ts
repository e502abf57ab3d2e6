import { ApiError, ConnectionError } from "./errors.ts";

/** With the waits below, about half a minute: enough for a gateway to restart. */
export const DEFAULT_MAX_RETRIES = 8;
const FIRST_WAIT_MS = 250;
const LONGEST_WAIT_MS = 8000;
/** A longer Retry-After is left to the caller, who finds it on the error. */
const LONGEST_RETRY_AFTER_MS = 120_000;

const NEVER_SENT = /^(ECONNREFUSED|EAI_AGAIN|UND_ERR_CONNECT_TIMEOUT)$/;
const WILL_NOT_MEND = /^(ENOTFOUND|bad port)$|CERT|^ERR_SSL/;

function mayRepeat(error: unknown, idempotent: boolean): boolean {
  if (error instanceof ConnectionError) {
    return NEVER_SENT.test(error.reason) || (idempotent && !WILL_NOT_MEND.test(error.reason));
  }
  if (!(error instanceof ApiError)) return false;
  // A 429 is given before anything is done.
  if (error.status === 429) return true;
  // Other codes with a 5xx status are a browser's failures, which are answers.
  return idempotent && error.status >= 500 && ["no_capacity", "internal_error", "bad_response"].includes(error.code);
}

/** How long to wait before the next try, or null when there must be none. */
export function retryWaitMs(error: unknown, retriesSoFar: number, idempotent: boolean): number | null {
  const askedMs = error instanceof ApiError ? (error.retryAfterMs ?? 0) : 0;
  if (!mayRepeat(error, idempotent) || askedMs > LONGEST_RETRY_AFTER_MS) return null;
  const backoffMs = Math.min(FIRST_WAIT_MS * 2 ** retriesSoFar, LONGEST_WAIT_MS);
  return Math.max(askedMs, backoffMs) + (Math.random() * backoffMs) / 4;
}
