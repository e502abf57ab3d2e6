import type { z } from "zod";
import { callerNetwork } from "./address-policy.ts";
import type { Page } from "./common.ts";
import { fromUtf8, randomHex, readAll } from "./encoding.ts";
import { REQUEST_ERRORS, type RequestErrorCode } from "./errors.ts";
import { SITE_KEY_HEADER } from "./reports.ts";
import { equalDigests, sha256Hex } from "./signing.ts";

// The routing, limits and error handling that the telemetry and crash Workers share.

export interface ServiceSettings {
  FOXGATE_COMMIT?: string;
  FOXGATE_BUNDLE_SHA256?: string;
  FOXGATE_SITE_KEY?: string;
  FOXGATE_REPORTS_TOKEN?: string;
  FOXGATE_REPORTS_PER_MINUTE?: string;
}

export class ReportError extends Error {
  readonly code: RequestErrorCode;
  readonly retryAfterSeconds: number | undefined;

  constructor(code: RequestErrorCode, message: string, retryAfterSeconds?: number) {
    super(message);
    this.code = code;
    this.retryAfterSeconds = retryAfterSeconds;
  }
}

export function numberSetting<Name extends string>(env: { [Key in Name]?: string }, name: Name, usual: number): number {
  const text = String(env[name] ?? "").trim();
  if (text === "") return usual;
  if (/^\d+(\.\d+)?$/.test(text) && Number(text) > 0) return Number(text);
  throw new ReportError("internal_error", `The setting ${name} must be a number above 0.`);
}

export const siteKeyOf = (request: Request, env: ServiceSettings): string | undefined =>
  env.FOXGATE_SITE_KEY || request.headers.get(SITE_KEY_HEADER) || undefined;

function validate<Value>(schema: z.ZodType<Value>, input: unknown): Value {
  const parsed = schema.safeParse(input);
  if (parsed.success) return parsed.data;
  const problems = parsed.error.issues
    .slice(0, 3)
    .map(({ path, message }) => `${path.join(".") || "body"}: ${message}`);
  throw new ReportError("invalid_request", problems.join("; ").slice(0, 500));
}

export async function readBody<Value>(request: Request, schema: z.ZodType<Value>, maxBytes: number): Promise<Value> {
  const bytes = await readAll(request.body?.values({ preventCancel: true }) ?? [], maxBytes);
  if (!bytes) throw new ReportError("too_large", `The body may be ${maxBytes} bytes at most.`);
  let json: unknown;
  try {
    json = JSON.parse(fromUtf8(bytes));
  } catch {
    throw new ReportError("invalid_json", "The body is not valid JSON.");
  }
  return validate(schema, json);
}

/** The query of a read route, for the holder of the Worker's token. Without a token such a route is closed. */
export async function readOperatorQuery<Value>(
  request: Request,
  env: ServiceSettings,
  schema: z.ZodType<Value>,
): Promise<Value> {
  const given = await sha256Hex(request.headers.get("authorization") ?? "");
  const token = env.FOXGATE_REPORTS_TOKEN;
  if (!token || !equalDigests(given, await sha256Hex(`Bearer ${token}`))) {
    throw new ReportError("unauthorized", "Send this Worker's FOXGATE_REPORTS_TOKEN as a bearer token.");
  }
  return validate(schema, Object.fromEntries(new URL(request.url).searchParams));
}

/** A page out of rows that were read with a limit of one more. */
export function pageFrom<Item>(items: Item[], { limit, cursor }: { limit: number; cursor?: string }): Page<Item> {
  return {
    items: items.slice(0, limit),
    nextCursor: items.length > limit ? String(Number(cursor ?? 0) + limit) : null,
  };
}

const MAX_SENDERS = 10_000;
// In memory and dropped every minute, so that no address is ever stored.
const senders = { minute: 0, counts: new Map<string, number>() };

export function limitSender(request: Request, env: ServiceSettings): void {
  const limit = numberSetting(env, "FOXGATE_REPORTS_PER_MINUTE", 600);
  const now = Date.now();
  if (now - senders.minute >= 60_000) Object.assign(senders, { minute: now, counts: new Map() });
  const address = callerNetwork(request);
  const sender = senders.counts.has(address) || senders.counts.size < MAX_SENDERS ? address : "";
  const used = senders.counts.get(sender) ?? 0;
  if (used >= limit) {
    const seconds = Math.ceil((senders.minute + 60_000 - now) / 1000);
    throw new ReportError("rate_limited", `At most ${limit} requests a minute are accepted from one address.`, seconds);
  }
  senders.counts.set(sender, used + 1);
}

export type ServiceRoutes = Record<`${"GET" | "POST"} /${string}`, () => Promise<Response>>;

/** Each route answers with and without the prefix, so one URL works on the Worker and through the gateway. */
export async function serve(
  request: Request,
  env: ServiceSettings,
  prefix: string,
  own: ServiceRoutes,
): Promise<Response> {
  const routes: Record<string, () => Promise<Response>> = {
    "GET /health": async () => Response.json({ status: "ok" }),
    "GET /source": async () =>
      Response.json({ commit: env.FOXGATE_COMMIT || null, sha256: env.FOXGATE_BUNDLE_SHA256 || null }),
    ...own,
  };
  const { pathname } = new URL(request.url);
  const route =
    routes[`${request.method} ${pathname.startsWith(`${prefix}/`) ? pathname.slice(prefix.length) : pathname}`];
  const requestId = `req_${randomHex(12)}`;
  try {
    if (!route) throw new ReportError("not_found", `No such route. There are: ${Object.keys(routes).join(", ")}.`);
    const response = await route();
    response.headers.set("x-request-id", requestId);
    return response;
  } catch (error) {
    return refuse(error, requestId);
  }
}

function refuse(error: unknown, requestId: string): Response {
  if (!(error instanceof ReportError)) {
    // The cause, because a query wrapper's own message repeats every bound value.
    console.error(requestId, String((error instanceof Error && error.cause) || error));
    return refuse(
      new ReportError("internal_error", "The request could not be completed. Send it again later."),
      requestId,
    );
  }
  const { code, message, retryAfterSeconds } = error;
  const headers = new Headers({ "x-request-id": requestId });
  if (retryAfterSeconds !== undefined) headers.set("retry-after", String(retryAfterSeconds));
  return Response.json({ error: { code, message, requestId, details: {} } }, { status: REQUEST_ERRORS[code], headers });
}
