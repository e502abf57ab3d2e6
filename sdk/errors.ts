import type { ErrorCode, ErrorDetails, Failure } from "../protocol/errors.ts";

/** The codes of the API, and those that the client gives when it has no usable answer. */
export type FoxgateErrorCode = ErrorCode | "connection_failed" | "bad_response" | "invalid_signature";

export class FoxgateError extends Error {
  override name = "FoxgateError";
  readonly code: FoxgateErrorCode;
  readonly details: ErrorDetails;

  constructor(code: FoxgateErrorCode, message: string, details: ErrorDetails = {}, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
    this.details = details;
  }
}

/** The gateway, or something in front of it, refused the request. */
export class ApiError extends FoxgateError {
  override name = "ApiError";
  readonly status: number;
  readonly requestId: string | null;
  readonly retryAfterMs: number | null;

  constructor(code: FoxgateErrorCode, message: string, details: ErrorDetails, response: Response) {
    super(code, message, details);
    this.status = response.status;
    this.requestId = response.headers.get("x-request-id");
    this.retryAfterMs = readRetryAfter(response.headers.get("retry-after"));
  }
}

export class AuthenticationError extends ApiError {
  override name = "AuthenticationError";
}

export class InsufficientCreditsError extends ApiError {
  override name = "InsufficientCreditsError";
  declare readonly details: { required: number; balance: number } & ErrorDetails;
}

/** `rate_limited` or `concurrency_limit`, after the retries were used up. */
export class RateLimitError extends ApiError {
  override name = "RateLimitError";
}

/** No whole answer came, so the request may or may not have been carried out. */
export class ConnectionError extends FoxgateError {
  override name = "ConnectionError";
  /** The system's name for the cause, such as ECONNREFUSED, where the runtime gives one. */
  readonly reason: string;

  constructor(origin: string, cause: unknown) {
    const reason = rootCause(cause);
    super("connection_failed", `No answer from the gateway at ${origin} (${reason}).`, {}, { cause });
    this.reason = reason;
  }
}

/** An action of a session failed. The session is still open. */
export class ActionError extends FoxgateError {
  override name = "ActionError";
  declare readonly code: Failure["code"];

  constructor({ code, message, details }: Failure) {
    super(code, message, details);
  }
}

export class WebhookVerificationError extends FoxgateError {
  override name = "WebhookVerificationError";

  constructor(message: string) {
    super("invalid_signature", message);
  }
}

function rootCause(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  if ("code" in error && typeof error.code === "string") return error.code;
  return error.cause ? rootCause(error.cause) : error.message;
}

function readRetryAfter(header: string | null): number | null {
  if (!header) return null;
  const ms = /^[\d.]+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return Number.isNaN(ms) ? null : Math.max(0, ms);
}

const BY_STATUS: Record<number, typeof ApiError> = {
  401: AuthenticationError,
  402: InsufficientCreditsError,
  429: RateLimitError,
};

export function badResponse(response: Response): ApiError {
  const location = response.headers.get("location");
  const what = location ? `a redirect to ${location}` : `HTTP ${response.status}`;
  const message = `The answer (${what}) is not one of a Foxgate gateway. Check the URL, and any proxy in front of it.`;
  return new ApiError("bad_response", message, {}, response);
}

export async function errorFrom(response: Response): Promise<ApiError> {
  const body = await response.json().catch(() => null);
  const { code, message, details } = body?.error ?? {};
  if (typeof code !== "string" || typeof message !== "string") return badResponse(response);
  return new (BY_STATUS[response.status] ?? ApiError)(code as ErrorCode, message, details ?? {}, response);
}

export const hasCode = (error: unknown, code: FoxgateErrorCode): error is FoxgateError =>
  error instanceof FoxgateError && error.code === code;
