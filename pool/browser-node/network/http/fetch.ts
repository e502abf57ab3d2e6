import { unescape as percentDecoded } from "node:querystring";
import manifest from "../../../../package.json" with { type: "json" };
import { LIMITS } from "../../../../protocol/limits.ts";
import type { TaskSpec } from "../../../../protocol/tasks.ts";
import { onBehalfOf } from "../../support/account.ts";
import { pageTooLarge } from "../../support/failures.ts";
import { unlessAborted } from "../../support/waiting.ts";
import { ROBOTS_LIMITS } from "../egress/robots.ts";
import { Route } from "../egress/route.ts";
import { basicLogin, encodeBody, type HeaderMap, privateHeaders, withoutBodyHeaders } from "../messages.ts";
import { DEFAULT_MAX_REDIRECTS, isRedirect, redirectedMethod, schemeDenied, tooManyRedirects } from "../redirects.ts";
import type { CookieStore } from "./cookies.ts";
import { type Answer, exchange } from "./exchange.ts";
import type { BodyAllowance } from "./large-bodies.ts";

const USER_AGENT = `Mozilla/5.0 (compatible; Foxgate/${manifest.version})`;
/** A refresh changes the method as this status does. */
const SEE_OTHER = 303;

type RequestFields = "method" | "headers" | "auth" | "body" | "maxRedirects" | "ignoreTlsErrors" | "locale";

/** `headers` and `auth` go to the origin of `url` only. */
export interface HttpRequest extends Partial<Pick<TaskSpec, RequestFields>> {
  url: string;
  userAgent?: string;
  jar?: CookieStore;
  signal: AbortSignal;
  allowance?: BodyAllowance;
  /** For robots.txt itself: no robots.txt applies, and a body is cut off at this size instead of refused. */
  robotsBytes?: number;
  /** Where a page sends its reader on to, if that is to count as a redirect. */
  refreshTarget?(page: HttpResponse): Promise<URL | undefined>;
}

export interface HttpResponse extends Answer {
  url: string;
  requestHeaders: HeaderMap;
}

function commonHeaders(url: URL, { locale = "en-US", userAgent = USER_AGENT }: HttpRequest): HeaderMap {
  const { host, username, password } = url;
  return {
    host,
    connection: "keep-alive",
    "user-agent": userAgent,
    accept: "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8",
    "accept-language": locale,
    "accept-encoding": "gzip, deflate, br, zstd",
    ...((username || password) && { authorization: basicLogin(percentDecoded(username), percentDecoded(password)) }),
  };
}

function redirectTarget(from: URL, location: string): URL {
  // Node reads a header as Latin-1, while browsers take a Location for UTF-8.
  const url = URL.parse(Buffer.from(location, "latin1").toString(), from.href);
  if (!url || !/^https?:$/.test(url.protocol)) throw schemeDenied(url?.protocol);
  url.hash ||= from.hash;
  return url;
}

/** A browser that is sent to a download, or to no content, stays on the page that it shows. */
const leavesPageShown = (statusCode: number, headers: HeaderMap): boolean =>
  [204, 205].includes(statusCode) ||
  /^\s*attachment/i.test(headers["content-disposition"] ?? "") ||
  /^\s*application\/(octet-stream|g?zip|x-)/i.test(headers["content-type"] ?? "");

async function follow(route: Route, request: HttpRequest): Promise<HttpResponse> {
  const { jar, signal, allowance, ignoreTlsErrors, robotsBytes, maxRedirects = DEFAULT_MAX_REDIRECTS } = request;
  const limitBytes = robotsBytes ?? LIMITS.outputBytes;
  let url = new URL(request.url);
  const { origin } = url;
  let { method = "GET" } = request;
  let own = privateHeaders(request);
  let body = encodeBody(request.body);
  let refreshing: HttpResponse | undefined;
  for (let redirects = 0; ; redirects++) {
    if (route.rules.requireRobots && !robotsBytes) await checkRobots(route, url, request);
    const headers = { ...commonHeaders(url, request), ...(url.origin === origin && own) };
    const cookie = [headers.cookie, await jar?.headerFor(url)].filter(Boolean).join("; ");
    if (cookie) headers.cookie = cookie;
    if (body) headers["content-type"] = own["content-type"] ?? body.contentType;
    if (body || /^(POST|PUT|PATCH)$/.test(method)) headers["content-length"] = String(body?.bytes.length ?? 0);

    const followsRedirect = maxRedirects > 0;
    const options = { url, method, headers, body: body?.bytes, ignoreTlsErrors, followsRedirect, limitBytes, signal };
    const answer = await exchange(route, { ...options, allowance, skipsBody: refreshing && leavesPageShown });
    const { location = "", "set-cookie": setCookies } = answer.headers;
    if (setCookies) await jar?.store(url, setCookies.split("\n"));
    let target: URL | undefined;
    if (!followsRedirect || !isRedirect(answer.statusCode, answer.headers)) {
      if (refreshing && leavesPageShown(answer.statusCode, answer.headers)) return refreshing;
      if (answer.body.length > limitBytes && !robotsBytes) throw pageTooLarge();
      const page = { ...answer, url: url.href, requestHeaders: headers };
      target = followsRedirect ? await request.refreshTarget?.(page) : undefined;
      if (!target) return page;
      refreshing = page;
    }
    if (redirects === maxRedirects) throw tooManyRedirects(url, maxRedirects);
    url = target ?? redirectTarget(url, location);
    const nextMethod = redirectedMethod(target ? SEE_OTHER : answer.statusCode, method);
    if (nextMethod !== method) [method, body, own] = [nextMethod, undefined, withoutBodyHeaders(own)];
  }
}

/**
 * An HTTP call under the route's rules and through its proxy, on every redirect hop. With `maxRedirects: 0` a redirect
 * is the answer. Rejects with a FailureError, or with the signal's reason.
 */
export const fetchThrough = (route: Route, request: HttpRequest): Promise<HttpResponse> =>
  unlessAborted(follow(route, request), request.signal);

/** Throws `target_denied` if the operator requires robots.txt and the site's forbids the URL. */
export async function checkRobots(route: Route, url: URL, options: { ignoreTlsErrors?: boolean }): Promise<void> {
  const { rules, proxy } = route;
  if (!rules.requireRobots) return;
  const { ignoreTlsErrors = false } = options;
  // What a proxy or an unchecked certificate gave must not decide for other jobs.
  const key = JSON.stringify([url.origin, proxy, ignoreTlsErrors]);
  // A browser's request may be what asks.
  await onBehalfOf(route.account, () =>
    rules.robots.check(url, key, (file, signal) => {
      // The file comes over a route of its own, because other jobs may still wait for it when this one ends.
      const own = new Route(rules, proxy);
      return fetchThrough(own, { url: file, signal, ignoreTlsErrors, ...ROBOTS_LIMITS }).finally(() => own.close());
    }),
  );
}
