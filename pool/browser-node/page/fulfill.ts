import type { Route as Intercepted } from "playwright-core";
import { LIMITS } from "../../../protocol/limits.ts";
import type { Route } from "../network/egress/route.ts";
import type { CookieStore } from "../network/http/cookies.ts";
import { exchange } from "../network/http/exchange.ts";
import { type HeaderMap, withoutBodyHeaders, withoutHeaders } from "../network/messages.ts";
import { DEFAULT_MAX_REDIRECTS, isRedirect, redirectedMethod, tooManyRedirects } from "../network/redirects.ts";
import { pageTooLarge } from "../support/failures.ts";

export interface Outgoing {
  method: string;
  headers: HeaderMap;
  postData?: Buffer;
}

export interface FulfillOptions {
  route: Route;
  jar: CookieStore;
  ignoreTlsErrors?: boolean;
  signal: AbortSignal;
}

/** Unlike a redirect, this starts a request that is routed again. */
function leaveFor(url: URL): Parameters<Intercepted["fulfill"]>[0] {
  const address = JSON.stringify(url.href).replaceAll("<", "\\u003c");
  return { contentType: "text/html", body: `<script>location.replace(${address})</script>` };
}

/**
 * For an engine that would carry added headers along a redirect to any origin. The node sends the request itself and
 * hands the browser the answer, so the browser never holds the headers.
 */
export async function fetchAndFulfill(intercepted: Intercepted, first: Outgoing, via: FulfillOptions): Promise<void> {
  const { route, jar, ...settings } = via;
  const request = intercepted.request();
  let url = new URL(request.url());
  let { method, headers: given, postData: body = request.postDataBuffer() ?? undefined } = first;
  for (let redirects = 0; redirects <= DEFAULT_MAX_REDIRECTS; redirects++) {
    const cookie = await jar.headerFor(url);
    const headers = {
      ...withoutHeaders(given, (name) => /^(cookie|content-length)$/.test(name)),
      host: url.host,
      ...(cookie && { cookie }),
      ...(body && { "content-length": String(body.length) }),
    };
    const limitBytes = LIMITS.outputBytes;
    const hop = { url, method, headers, body, limitBytes, followsRedirect: true };
    const answer = await exchange(route, { ...settings, ...hop });
    if (answer.body.length > limitBytes) throw pageTooLarge();
    await jar.store(url, answer.headers["set-cookie"]?.split("\n") ?? []);
    const next = isRedirect(answer.statusCode, answer.headers)
      ? URL.parse(answer.headers.location ?? "", url.href)
      : null;
    if (next?.origin !== url.origin) {
      const kept = withoutHeaders(answer.headers, (name) =>
        /^(set-cookie|content-(encoding|length)|transfer-encoding)$/.test(name),
      );
      return intercepted.fulfill({ status: answer.statusCode, headers: kept, body: answer.body });
    }
    const nextMethod = redirectedMethod(answer.statusCode, method);
    if (request.isNavigationRequest() && nextMethod === "GET") return intercepted.fulfill(leaveFor(next));
    if (nextMethod !== method) [method, body, given] = [nextMethod, undefined, withoutBodyHeaders(given)];
    url = next;
  }
  throw tooManyRedirects(url, DEFAULT_MAX_REDIRECTS);
}
