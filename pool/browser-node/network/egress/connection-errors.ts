import { FailureError } from "../../../../protocol/errors.ts";
import { authorityOf, type HostPort } from "./rules.ts";

const CAUSES: [code: RegExp, reason: string, text: string][] = [
  [/^(ENOTFOUND|ENODATA|EAI_)/, "name_not_resolved", "the name does not resolve"],
  [/^ECONNREFUSED/, "connection_refused", "the connection was refused"],
  [/^ETIMEDOUT/, "connection_timed_out", "the connection timed out"],
  [/^(EHOSTUNREACH|ENETUNREACH|EADDRNOTAVAIL)/, "unreachable", "there is no route to it"],
  [/^(ECONNRESET|EPIPE)/, "connection_closed", "it closed the connection without an answer"],
  [/CERT|SIGNATURE/, "bad_certificate", "its certificate is not trusted"],
  [/^(ERR_SSL|EPROTO)/, "tls_failed", "the TLS handshake failed"],
  [/^(Z_|ERR__ERROR|ZSTD_|ERR_BROTLI)/, "invalid_response", "its compressed body is damaged"],
  [/^HPE_/, "invalid_response", "its answer is not valid HTTP"],
];

export const codedError = (code: string): Error => Object.assign(new Error(code), { code });

// Only the code is used: the message of a socket error holds the address that a name resolved to.
function causeOf(error: unknown): { reason: string; text: string } {
  const code = String((error as NodeJS.ErrnoException).code ?? "unknown error");
  const [, reason = "connection_failed", text = `the connection failed (${code})`] =
    CAUSES.find(([pattern]) => pattern.test(code)) ?? [];
  return { reason, text };
}

export function siteFailure(site: HostPort, error: unknown): FailureError {
  if (error instanceof FailureError) return error;
  const { reason, text } = causeOf(error);
  return new FailureError("navigation_failed", `Could not reach ${authorityOf(site)}: ${text}.`, { reason });
}

export const proxyProblem = (proxy: HostPort, reason: string, text: string): FailureError =>
  new FailureError("proxy_failed", `The proxy ${authorityOf(proxy)} failed: ${text}.`, { reason });

export const proxyLoginRefused = (proxy: HostPort): FailureError =>
  proxyProblem(proxy, "authentication", "it wants a user name and password, and did not accept the task's");

export function proxyFailure(proxy: HostPort, error: unknown): FailureError {
  if (error instanceof FailureError) return error;
  const { reason, text } = causeOf(error);
  return proxyProblem(proxy, reason, text);
}
