import { type ErrorCode, type ErrorDetails, type Failure, REQUEST_ERRORS } from "../../../protocol/errors.ts";

const STATUSES: Partial<Record<ErrorCode, number>> = { ...REQUEST_ERRORS, timeout: 504 };
/** For a browser's failure that ends a request, such as a session whose first page does not open. */
const FAILURE_STATUS = 502;

/** A refusal as plain data, which survives a call to a Durable Object. */
export interface Refusal {
  code: ErrorCode;
  message: string;
  details?: ErrorDetails;
}

export class ApiError extends Error {
  readonly code: ErrorCode;
  readonly status: number;
  readonly details: ErrorDetails;

  /** `details.retryAfterMs` becomes the Retry-After header. */
  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(message);
    this.code = code;
    this.status = STATUSES[code] ?? FAILURE_STATUS;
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
