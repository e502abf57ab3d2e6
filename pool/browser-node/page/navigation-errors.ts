import { FailureError } from "../../../protocol/errors.ts";
import type { Route } from "../network/egress/route.ts";
import { schemeDenied } from "../network/redirects.ts";
import { errorText } from "../support/error-text.ts";

/** In Chromium's words and in Firefox's. */
const CAUSES: [pattern: RegExp, reason: string, text: string][] = [
  [/TOO_MANY_REDIRECTS|REDIRECT_LOOP/, "redirect_loop", "it redirects in a loop, or too many times"],
  [
    /CERT|SEC_ERROR|PKIX|MODULE_SECURITY|SSL_ERROR_UNKNOWN/,
    "bad_certificate",
    "its certificate is not trusted (ignoreTlsErrors accepts it)",
  ],
  [/SSL/, "tls_failed", "the TLS handshake failed"],
  // While requests are routed, this is all that Chromium says about such a redirect.
  [/ERR_ABORTED/, "dropped", "the browser dropped it, as it does a redirect to a scheme other than http and https"],
  [/UNSAFE_PORT|PORT_ACCESS/, "unsafe_port", "browsers do not connect to that port"],
  [/LENGTH_MISMATCH|INCOMPLETE_CHUNKED|PARTIAL_TRANSFER/, "connection_closed", "the page broke off before its end"],
  [/EMPTY_RESPONSE|RESET|CONNECTION_CLOSED|NET_INTERRUPT/, "connection_closed", "it closed the connection"],
];

/** What Playwright says when the document is replaced under a call. */
export const PAGE_REPLACED = /context was destroyed|navigat|detached|find context|no such frame|Unable to capture/i;

/** The browser only knows that its proxy hung up, so what the route recorded comes first. */
export function navigationFailure(route: Route, address: string, error: unknown): FailureError {
  const url = new URL(address);
  const recorded = route.failureFor(url);
  if (recorded) return recorded;
  const cause = errorText(error).replace(/ at <url>$/, "");
  if (/UNSAFE_REDIRECT|UNKNOWN_URL_SCHEME|UNKNOWN_PROTOCOL/.test(cause)) return schemeDenied();
  const [, reason = "browser_error", text = cause] = CAUSES.find(([pattern]) => pattern.test(cause)) ?? [];
  return new FailureError("navigation_failed", `Could not open ${url.host}: ${text}.`, { reason });
}
