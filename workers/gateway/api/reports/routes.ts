import { z } from "zod";
import { pageSchema } from "../../../../protocol/common.ts";
import * as protocol from "../../../../protocol/reports.ts";
import type { Env } from "../../platform/env.ts";
import { ApiError } from "../../platform/errors.ts";
import { keyedDigest } from "../../platform/secrets.ts";
import { readBytes } from "../http/body.ts";
import { type Endpoint, endpoint, type RequestContext } from "../http/endpoint.ts";

type WorkerName = "TELEMETRY" | "CRASHES";

const siteKey = async (env: Env): Promise<string> => env.FOXGATE_SITE_KEY || keyedDigest(env, "site-key", "");

function boundWorker<Name extends WorkerName>(env: Env, name: Name): NonNullable<Env[Name]> {
  const bound = env[name];
  if (!bound) throw new ApiError("not_found", `This gateway has no Worker bound as ${name}.`);
  return bound;
}

/** Passes on no credential, and the caller's address only for the Worker's rate limit. */
async function forward(context: RequestContext, name: WorkerName, maxBytes: number): Promise<Response> {
  const { env, request, url, responseHeaders } = context;
  const response = await boundWorker(env, name).fetch(url.origin + url.pathname, {
    method: "POST",
    headers: {
      "cf-connecting-ip": request.headers.get("cf-connecting-ip") ?? "",
      [protocol.SITE_KEY_HEADER]: await siteKey(env),
    },
    body: await readBytes(request, maxBytes),
  });
  // The Worker's own id is the one in its error body and in its log.
  if (response.headers.has("x-request-id")) responseHeaders.delete("x-request-id");
  return response;
}

const describing = (name: WorkerName, prefix: string, noun: string, title: string): Endpoint[] => [
  endpoint(`get${noun}Health`, `GET ${prefix}/health`, {
    summary: `Check that the ${title} is up`,
    access: "open",
    response: z.object({ status: z.string() }),
    handle: ({ env, url }) => boundWorker(env, name).fetch(`${url.origin}${prefix}/health`),
  }),
  endpoint(`get${noun}Source`, `GET ${prefix}/source`, {
    summary: `Get the commit and bundle digest of the ${title}`,
    access: "open",
    response: protocol.sourceSchema,
    handle: ({ env, url }) => boundWorker(env, name).fetch(`${url.origin}${prefix}/source`),
  }),
];

// Forwarded routes are listed one by one, so that the Workers' read routes cannot be reached through here.
export const reportEndpoints = [
  ...describing("TELEMETRY", "/telemetry", "Telemetry", "telemetry Worker"),
  ...describing("CRASHES", "/crashes", "Crash", "crash reporter"),
  endpoint("createTelemetryEvents", "POST /telemetry/events", {
    summary: "Add task outcomes to the hourly rollups",
    access: "open",
    forwards: protocol.telemetryBatchSchema,
    example: { events: [{ name: "task", outcome: "succeeded", durationMs: 420, version: "0.1.0" }] },
    response: z.object({ accepted: z.number().int() }),
    statuses: [202],
    handle: (context) => forward(context, "TELEMETRY", protocol.REPORT_LIMITS.batchBytes),
  }),
  endpoint("createCrashReport", "POST /crashes/report", {
    summary: "Report a crash, a stall or a repeated failure",
    access: "open",
    forwards: protocol.crashReportSchema,
    example: { kind: "crash", message: "The browser closed", version: "0.1.0" },
    response: z.object({ signature: z.string() }),
    statuses: [202],
    handle: (context) => forward(context, "CRASHES", protocol.REPORT_LIMITS.reportBytes),
  }),
];

export const reportAdminEndpoints = [
  endpoint("adminGetTelemetry", "GET /v1/admin/telemetry", {
    summary: "List hourly rollups of task outcomes",
    access: "admin",
    query: protocol.rollupQuerySchema,
    response: pageSchema(protocol.rollupSchema),
    handle: async ({ env, query }) => boundWorker(env, "TELEMETRY").rollups(query, await siteKey(env)),
  }),
  endpoint("adminListCrashes", "GET /v1/admin/crashes", {
    summary: "List crash groups",
    access: "admin",
    query: protocol.crashQuerySchema,
    response: pageSchema(protocol.crashGroupSchema),
    handle: ({ env, query }) => boundWorker(env, "CRASHES").groups(query),
  }),
  endpoint("getSiteKey", `GET ${protocol.SITE_KEY_PATH}`, {
    summary: "Get the key with which nodes hash site names",
    access: "node",
    response: protocol.siteKeySchema,
    handle: async ({ env }) => ({ key: await siteKey(env) }),
  }),
];
