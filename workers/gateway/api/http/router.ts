import { IttyRouter } from "itty-router";
import { callerNetwork } from "../../../../protocol/address-policy.ts";
import { randomHex } from "../../../../protocol/encoding.ts";
import type { ErrorBody } from "../../../../protocol/errors.ts";
import { configOf, type Env } from "../../platform/env.ts";
import { ApiError, invalidField, unavailable } from "../../platform/errors.ts";
import { isPlatformFault } from "../../platform/faults.ts";
import { keyringOf } from "../../platform/keyring.ts";
import { logError } from "../../platform/log.ts";
import { limitAnonymous } from "../../services/limits/limiter.ts";
import type { NodeCaller } from "../../services/nodes/callbacks.ts";
import { authenticateAdmin, authenticateCustomer } from "./authentication.ts";
import { parseJson, readBytes } from "./body.ts";
import type { Endpoint, RequestContext } from "./endpoint.ts";
import { authenticateNode, checkDigest } from "./node-authentication.ts";
import { json, statusOf } from "./responses.ts";
import { validate } from "./validation.ts";

export type Handler = (request: Request, env: Env, execution: ExecutionContext) => Promise<Response>;

async function identify(context: RequestContext, { access, admitsEnrolment }: Endpoint): Promise<unknown> {
  const countAsAnonymous = (): Promise<void> => limitAnonymous(context.env, callerNetwork(context.request));
  if (access === "open") return null;
  if (access === "anonymous") return countAsAnonymous().then(() => null);
  try {
    if (await admitsEnrolment?.(context)) return null;
    if (access === "node") return await authenticateNode(context);
    return await (access === "admin" ? authenticateAdmin(context) : authenticateCustomer(context, access));
  } catch (error) {
    if (error instanceof ApiError && error.code === "unauthorized") await countAsAnonymous();
    throw error;
  }
}

function decodeParams(params: Record<string, string>): Record<string, string> {
  try {
    return Object.fromEntries(Object.entries(params).map(([name, text]) => [name, decodeURIComponent(text)]));
  } catch {
    throw invalidField("path", "holds a % that is not followed by valid UTF-8 in hex");
  }
}

async function serve(route: Endpoint, context: RequestContext, params: Record<string, string>): Promise<Response> {
  const caller = await identify(context, route);
  const query =
    route.query && validate(route.query, Object.fromEntries(context.url.searchParams), { body: route.body });
  let body: unknown;
  if (route.body) {
    const bytes = await readBytes(context.request);
    if (route.access === "node") await checkDigest(caller as NodeCaller, bytes);
    body = validate(route.body, parseJson(bytes), { query: route.query });
  }
  const idempotencyKey = context.request.headers.get("idempotency-key");
  const answer = await route.handle({ ...context, caller, params: decodeParams(params), query, body, idempotencyKey });
  return answer instanceof Response ? answer : json(answer, route.statuses?.[0]);
}

function unexpected(thrown: unknown, requestId: string): ApiError {
  logError("request failed", thrown, { requestId });
  if (isPlatformFault(thrown)) return unavailable();
  return new ApiError("internal_error", "The gateway failed. Try again; the operator can find the cause by requestId.");
}

function errorResponse(thrown: unknown, requestId: string): Response {
  const { code, message, details } = thrown instanceof ApiError ? thrown : unexpected(thrown, requestId);
  const status = statusOf(code);
  const response = json({ error: { code, message, requestId, details } } satisfies ErrorBody, status);
  if (status === 429 || status === 503) {
    response.headers.set("retry-after", String(Math.max(1, Math.ceil(Number(details.retryAfterMs ?? 0) / 1000))));
  }
  if (status === 401) response.headers.set("www-authenticate", "Bearer");
  return response;
}

function withHeaders(response: Response, added: Headers): Response {
  if (response.webSocket) return response;
  // A copy, because the headers of a fetched response cannot be changed.
  const answer = new Response(response.body, response);
  for (const [name, value] of added) answer.headers.set(name, value);
  if (!answer.headers.has("cache-control")) answer.headers.set("cache-control", "no-store");
  return answer;
}

export function createHandler(endpoints: readonly Endpoint[]): Handler {
  const router = IttyRouter();
  for (const route of endpoints) {
    const method = route.method.toLowerCase() as Lowercase<Endpoint["method"]>;
    router[method](route.path, ({ params }, context: RequestContext) => serve(route, context, params));
  }
  router.all("*", ({ method }, { url }: RequestContext) => {
    throw new ApiError(
      "not_found",
      `There is no route ${method} ${url.pathname.slice(0, 200)}. See /docs for the routes.`,
    );
  });

  return async (request, env, execution) => {
    const requestId = `req_${randomHex(12)}`;
    const responseHeaders = new Headers({ "x-request-id": requestId, "x-content-type-options": "nosniff" });
    try {
      const url = new URL(request.url);
      const origin = configOf(env).FOXGATE_PUBLIC_URL || url.origin;
      // So that a gateway with the wrong master key does nothing but say so, and new ids name the key in use.
      await keyringOf(env);
      const context: RequestContext = { request, env, execution, url, origin, responseHeaders };
      const method = request.method === "HEAD" ? "GET" : request.method;
      // Only the path is routed: the query is read, and validated, per endpoint.
      return withHeaders(await router.fetch({ method, url: url.origin + url.pathname }, context), responseHeaders);
    } catch (error) {
      return withHeaders(errorResponse(error, requestId), responseHeaders);
    }
  };
}
