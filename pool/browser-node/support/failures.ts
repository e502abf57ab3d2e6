import { type ErrorDetails, FailureError } from "../../../protocol/errors.ts";
import { LIMITS } from "../../../protocol/limits.ts";

export function pageTooLarge(): FailureError {
  const message = `The page is over the limit of ${LIMITS.outputBytes >> 20} MiB, counted after decompression.`;
  return new FailureError("result_too_large", message, { limitBytes: LIMITS.outputBytes });
}

export function tooLarge(what: string): FailureError {
  const message = `The ${what} is over the limit of ${LIMITS.outputBytes >> 20} MiB for one output.`;
  return new FailureError("result_too_large", message, { limitBytes: LIMITS.outputBytes });
}

/** `reason` is for programs, and the message for whoever must decide what to try next. */
export const actionFailed = (reason: string, message: string, details: ErrorDetails = {}): FailureError =>
  new FailureError("action_failed", message, { reason, ...details });
