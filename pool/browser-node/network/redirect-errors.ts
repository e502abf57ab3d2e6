import { FailureError } from "../../../protocol/errors.ts";

export function schemeDenied(scheme?: string): FailureError {
  const what = scheme ? `a ${scheme} URL` : "a URL of another scheme";
  return new FailureError("target_denied", `The page led to ${what}: only the schemes http and https are allowed.`);
}

export function tooManyRedirects(url: URL, limit: number): FailureError {
  const message = `Could not open ${url.host}: it redirects in a loop, or too many times (maxRedirects is ${limit}).`;
  return new FailureError("navigation_failed", message, { reason: "redirect_loop" });
}
