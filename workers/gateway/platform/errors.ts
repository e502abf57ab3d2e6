import { UnreadableFileError } from "../../../protocol/cookie-files/text.ts";
import type { ErrorCode, ErrorDetails, Failure } from "../../../protocol/errors.ts";

/** A refusal as plain data, which survives a call to a Durable Object. */
export interface Refusal {
  code: ErrorCode;
  message: string;
  details?: ErrorDetails;
}

export class ApiError extends Error {
  readonly code: ErrorCode;
  readonly details: ErrorDetails;

  /** `details.retryAfterMs` becomes the Retry-After header. */
  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(message);
    this.code = code;
    this.details = details;
  }

  static from({ code, message, details }: Refusal | Failure): ApiError {
    return new ApiError(code, message, details);
  }
}

export const notFound = (what: string): ApiError =>
  new ApiError("not_found", `There is no such ${what}. Check the id.`);

export const invalidField = (field: string, problem: string): ApiError =>
  new ApiError("invalid_request", `${field}: ${problem}`, { field });

export const accountSuspended = (): ApiError =>
  new ApiError("account_suspended", "This account is suspended. Ask the operator to reactivate it.");

export const unavailable = (): ApiError =>
  new ApiError("no_capacity", "The gateway's storage did not answer. Try again in a moment.", { retryAfterMs: 1000 });

export function tooLarge(limitBytes: number): ApiError {
  const limit = `${Number((limitBytes / 2 ** 20).toFixed(2))} MiB`;
  return new ApiError("too_large", `The request body is over the limit of ${limit}. Send less at once.`, {
    limitBytes,
  });
}

/** Turns a reader's refusal of a file into the API's. */
export function readOrRefuse<Value>(what: string, read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof UnreadableFileError)) throw error;
    throw new ApiError("invalid_request", `${what} cannot be read: ${error.message}.`);
  }
}
