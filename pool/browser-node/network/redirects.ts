import { FailureError } from "../../../protocol/errors.ts";
import type { HeaderMap } from "./messages.ts";

export const DEFAULT_MAX_REDIRECTS = 20;

export const isRedirect = (statusCode: number, headers: HeaderMap): boolean =>
  [301, 302, 303, 307, 308].includes(statusCode) && headers.location !== undefined;

/** The method after a redirect, as the Fetch standard has it. */
export function redirectedMethod(statusCode: number, method: string): string {
  const becomesGet = statusCode === 303 ? method !== "HEAD" : statusCode < 303 && method === "POST";
  return becomesGet ? "GET" : method;
}

export function redirectsBefore<Link extends { redirectedFrom(): Link | null }>(request: Link): number {
  const earlier = request.redirectedFrom();
  return earlier ? 1 + redirectsBefore(earlier) : 0;
}

export function schemeDenied(scheme?: string): FailureError {
  const what = scheme ? `a ${scheme} URL` : "a URL of another scheme";
  return new FailureError("target_denied", `The page led to ${what}: only the schemes http and https are allowed.`);
}

export function tooManyRedirects(url: URL, limit: number): FailureError {
  const message = `Could not open ${url.host}: it redirects in a loop, or too many times (maxRedirects is ${limit}).`;
  return new FailureError("navigation_failed", message, { reason: "redirect_loop" });
}
