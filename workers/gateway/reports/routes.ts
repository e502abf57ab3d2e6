import { z } from "zod";
import { pageSchema } from "../../../protocol/common.ts";
import {
  crashGroupSchema,
  crashQuerySchema,
  REPORT_LIMITS,
  rollupQuerySchema,
  rollupSchema,
  SITE_KEY_HEADER,
  SITE_KEY_PATH,
  siteKeySchema,
  sourceSchema,
} from "../../../protocol/reports.ts";
import type { Env } from "../env.ts";
import { readBytes } from "../http/body.ts";
import { type Endpoint, endpoint, type RequestContext } from "../http/endpoint.ts";
import { ApiError } from "../http/errors.ts";
import { keyedDigest } from "../secrets.ts";

type ServiceName = "TELEMETRY" | "CRASHES";

const siteKey = async (env: Env): Promise<string> => env.FOXGATE_SITE_KEY || keyedDigest(env, "site-key", "");

function service<Name extends ServiceName>(env: Env, name: Name): NonNullable<Env[Name]> {
  const bound = env[name];
  if (!bound) throw new ApiError("not_found", `This gateway has no Worker bound as ${name}.`);
  return bound;
}

/** Passes on no credential, and the caller's address only for the Worker's rate limit. */
async function forward(context: RequestContext, name: ServiceName, maxBytes: number): Promise<Response> {
  const { env, request, url, responseHeaders } = context;
  const response = await service(env, name).fetch(url.origin + url.pathname, {
    method: "POST",
    headers: {
      "cf-connecting-ip": request.headers.get("cf-connecting-ip") ?? "",
      [SITE_KEY_HEADER]: await siteKey(env),
    },
    body: await readBytes(request, maxBytes),
  });
  // The Worker's own id is the one in its error body and in its log.
  if (response.headers.has("x-request-id")) responseHeaders.delete("x-request-id");
  return response;
}

const describing = (name: ServiceName, prefix: string, title: string): Endpoint[] =>
  [
    { path: `${prefix}/health`, summary: `Check that the ${title} is up`, response: z.object({ status: z.string() }) },
    { path: `${prefix}/source`, summary: `Get the commit and bundle digest of the ${title}`, response: sourceSchema },
  ].map(({ path, summary, response }) =>
    endpoint({
      method: "GET",
      path,
      summary,
      access: "open",
      response: response as z.ZodType,
      handle: ({ env, url }) => service(env, name).fetch(url.origin + path),
    }),
  );

// Forwarded routes are listed one by one, so that the Workers' read routes cannot be reached through here.
export const reportEndpoints = [
  ...describing("TELEMETRY", "/telemetry", "telemetry Worker"),
  ...describing("CRASHES", "/crashes", "crash reporter"),
  endpoint({
    method: "POST",
    path: "/telemetry/events",
    summary: "Add task outcomes to the hourly rollups",
    access: "open",
    consumes: "application/json",
    response: z.object({ accepted: z.number().int() }),
    statuses: [202],
    handle: (context) => forward(context, "TELEMETRY", REPORT_LIMITS.batchBytes),
  }),
  endpoint({
    method: "POST",
    path: "/crashes/report",
    summary: "Report a crash, a stall or a repeated failure",
    access: "open",
    consumes: "application/json",
    response: z.object({ signature: z.string() }),
    statuses: [202],
    handle: (context) => forward(context, "CRASHES", REPORT_LIMITS.reportBytes),
  }),
  endpoint({
    method: "GET",
    path: "/v1/admin/telemetry",
    summary: "List hourly rollups of task outcomes",
    access: "admin",
    query: rollupQuerySchema,
    response: pageSchema(rollupSchema),
    handle: async ({ env, query }) => service(env, "TELEMETRY").rollups(query, await siteKey(env)),
  }),
  endpoint({
    method: "GET",
    path: "/v1/admin/crashes",
    summary: "List crash groups",
    access: "admin",
    query: crashQuerySchema,
    response: pageSchema(crashGroupSchema),
    handle: ({ env, query }) => service(env, "CRASHES").groups(query),
  }),
  endpoint({
    method: "GET",
    path: SITE_KEY_PATH,
    summary: "Get the key with which nodes hash site names",
    access: "node",
    response: siteKeySchema,
    handle: async ({ env }) => ({ key: await siteKey(env) }),
  }),
];
