import { z } from "zod";

/** Every code with which a request is refused, and its HTTP status. */
export const REQUEST_ERRORS = {
  invalid_json: 400,
  invalid_request: 400,
  unsupported: 400,
  unauthorized: 401,
  insufficient_credits: 402,
  forbidden: 403,
  account_suspended: 403,
  target_denied: 403,
  not_found: 404,
  idempotency_conflict: 409,
  profile_in_use: 409,
  conflict: 409,
  session_closed: 410,
  result_expired: 410,
  too_large: 413,
  rate_limited: 429,
  concurrency_limit: 429,
  internal_error: 500,
  no_capacity: 503,
} as const;
export type RequestErrorCode = keyof typeof REQUEST_ERRORS;

/** Every code with which a task or an action fails. */
export const FAILURE_CODES = [
  "timeout",
  "navigation_failed",
  "proxy_failed",
  "target_denied",
  "blocked",
  "action_failed",
  "stale_ref",
  "result_too_large",
  "resource_limit",
  "browser_crashed",
  "node_lost",
  "no_capacity",
] as const;
export type FailureCode = (typeof FAILURE_CODES)[number];

export type ErrorCode = RequestErrorCode | FailureCode;
export const ERROR_CODES = [...new Set([...Object.keys(REQUEST_ERRORS), ...FAILURE_CODES])] as ErrorCode[];
export type ErrorDetails = Record<string, unknown>;

const detailsSchema = z.record(z.string(), z.unknown());

export const failureSchema = z.object({
  code: z.enum(FAILURE_CODES),
  message: z.string(),
  details: detailsSchema.optional(),
});
export type Failure = z.infer<typeof failureSchema>;

export const errorBodySchema = z.object({
  error: z.object({
    code: z.enum(ERROR_CODES),
    message: z.string(),
    requestId: z.string(),
    details: detailsSchema,
  }),
});
export type ErrorBody = z.infer<typeof errorBodySchema>;

/** Thrown where a task or an action cannot go on. Its message reaches the customer, so it holds no secret. */
export class FailureError extends Error {
  readonly code: FailureCode;
  readonly details: ErrorDetails;

  constructor(code: FailureCode, message: string, details: ErrorDetails = {}) {
    super(message);
    this.name = "FailureError";
    this.code = code;
    this.details = details;
  }

  toFailure(): Failure {
    return { code: this.code, message: this.message, details: this.details };
  }
}
