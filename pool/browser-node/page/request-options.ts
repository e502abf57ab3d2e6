import type { Route as Intercepted, Request } from "playwright-core";
import { FailureError } from "../../../protocol/errors.ts";
import type { TaskSpec } from "../../../protocol/tasks.ts";
import { type Hop, interceptRedirects } from "../browsers/playwright-internals/redirects.ts";
import type { ContextLease } from "../browsers/types.ts";
import type { Route } from "../network/egress/route.ts";
import { placeCookies } from "../network/http/cookies.ts";
import { checkRobots } from "../network/http/fetch.ts";
import { encodeBody, type HeaderMap, privateHeaders, withoutBodyHeaders, withoutHeaders } from "../network/messages.ts";
import { schemeDenied, tooManyRedirects } from "../network/redirects.ts";
import { ignore } from "../support/waiting.ts";
import { addCookies, contextJar } from "./cookies.ts";
import { fetchAndFulfill, type Outgoing } from "./fulfill.ts";
import { frameOf } from "./navigation.ts";

type Fields = "url" | "method" | "body" | "headers" | "auth" | "cookies" | "block" | "maxRedirects" | "ignoreTlsErrors";
export type RequestOptions = Partial<Pick<TaskSpec, Fields>>;
type Leased = Pick<ContextLease, "engine" | "context" | "page" | "lost">;

/** What the browser says of itself to every site. */
const IDENTITY_HEADER = /^(user-agent|accept-language|accept-encoding)$/;

const isPageRequest = (request: Request): boolean => request.isNavigationRequest() && !frameOf(request)?.parentFrame();

/** A browser takes no Cookie header from outside, so its pairs become cookies. */
function pairsOf(header = ""): { name: string; value: string }[] {
  const pairs = header.split(";").filter((pair) => pair.includes("="));
  return pairs.map((pair) => ({
    name: pair.slice(0, pair.indexOf("=")).trim(),
    value: pair.slice(pair.indexOf("=") + 1).trim(),
  }));
}

/** Decides on each request of a context, and on each of its redirect hops. */
class RequestInterceptor {
  readonly #lease: Leased;
  readonly #route: Route;
  readonly #options: RequestOptions;
  readonly #private: HeaderMap;
  readonly #interceptsHops: boolean;
  #origin: string | undefined;
  #browsersOwn: HeaderMap = {};
  #bodyType: HeaderMap = {};
  #hasOpened = false;

  constructor(lease: Leased, route: Route, options: RequestOptions, headers: HeaderMap) {
    this.#lease = lease;
    this.#route = route;
    this.#options = options;
    this.#private = headers;
    this.#origin = options.url && new URL(options.url).origin;
    this.#interceptsHops = interceptRedirects(lease.page, lease.engine.name, (hop) => this.#onHop(hop));
  }

  async onRequest(intercepted: Intercepted): Promise<void> {
    const request = intercepted.request();
    const url = new URL(request.url());
    const { block, ignoreTlsErrors } = this.#options;
    if (block?.some((type) => request.resourceType().startsWith(type))) return intercepted.abort();
    try {
      const isPage = isPageRequest(request);
      if (isPage) await this.#admit(url, 0);
      const outgoing = this.#rewrite(request, url, isPage);
      if (!outgoing) return await intercepted.continue();
      if (this.#interceptsHops) return await intercepted.continue(outgoing);
      const { context, lost: signal } = this.#lease;
      const jar = contextJar(context);
      await fetchAndFulfill(intercepted, outgoing, { route: this.#route, jar, ignoreTlsErrors, signal });
    } catch (error) {
      if (error instanceof FailureError) this.#route.recordRefusal(url, error);
      await intercepted.abort();
    }
  }

  async #admit(url: URL, redirects: number): Promise<void> {
    const { maxRedirects = Infinity } = this.#options;
    if (!/^https?:$/.test(url.protocol)) throw schemeDenied(url.protocol);
    if (redirects > maxRedirects) throw tooManyRedirects(url, maxRedirects);
    await checkRobots(this.#route, url, this.#options);
    this.#route.recordRefusal(url);
  }

  #rewrite(request: Request, url: URL, isPage: boolean): Outgoing | undefined {
    const isFirst = isPage && !this.#hasOpened;
    if (isFirst) [this.#hasOpened, this.#origin] = [true, this.#origin ?? url.origin];
    const method = (isFirst && this.#options.method !== "GET" && this.#options.method) || undefined;
    if (url.origin !== this.#origin || (!method && Object.keys(this.#private).length === 0)) return undefined;
    const own = request.headers();
    this.#browsersOwn = withoutHeaders(own, (name) => !IDENTITY_HEADER.test(name));
    if (!method) return { method: request.method(), headers: this.#withPrivate(own) };
    const body = encodeBody(this.#options.body);
    if (body) this.#bodyType = { "content-type": this.#private["content-type"] ?? body.contentType };
    return { method, postData: body?.bytes, headers: { ...own, ...this.#bodyType, ...this.#private } };
  }

  /** A login that the page's own script sends stays, as it would in a browser that knows a Basic one. */
  #withPrivate(own: HeaderMap): HeaderMap {
    const { authorization } = own;
    return { ...own, ...withoutBodyHeaders(this.#private), ...(authorization && { authorization }) };
  }

  async #onHop({ url, method, headers, isPage, redirects }: Hop): Promise<HeaderMap | null> {
    if (isPage && this.#options.maxRedirects === 0) return null;
    try {
      if (isPage) await this.#admit(url, redirects);
    } catch (error) {
      if (error instanceof FailureError) this.#route.recordRefusal(url, error);
      return null;
    }
    // Chromium carries the task's body along a 307 or a 308, but not its type.
    const described = isPage && method === this.#options.method && this.#bodyType;
    const inherited = method === "GET" ? withoutBodyHeaders(headers) : { ...described, ...headers };
    if (url.origin === this.#origin) return this.#withPrivate(inherited);
    const added = withoutBodyHeaders(this.#private);
    return { ...this.#browsersOwn, ...withoutHeaders(inherited, (name) => Object.hasOwn(added, name)) };
  }
}

/**
 * Applies a job's request fields, and the operator's robots.txt rule, to a context that has opened nothing yet.
 * `headers` and `auth` go to the origin of `url`, or without one to that of the first page. With nothing to apply it
 * asks nothing of the browser.
 */
export async function applyRequestOptions(lease: Leased, route: Route, options: RequestOptions): Promise<void> {
  const { url, method = "GET", block = [], maxRedirects } = options;
  const { cookie, ...headers } = privateHeaders(options);
  await addCookies(lease.context, [...placeCookies(options.cookies, url), ...placeCookies(pairsOf(cookie), url)]);
  const changesRequests = method !== "GET" || Object.keys(headers).length + block.length > 0;
  if (!changesRequests && maxRedirects === undefined && !route.rules.requireRobots) return;
  const interceptor = new RequestInterceptor(lease, route, options, headers);
  await lease.context.route(/^https?:/, (intercepted) => interceptor.onRequest(intercepted).catch(ignore));
}
