import { z } from "zod";
import manifest from "../../../../package.json" with { type: "json" };
import { accountSchema, keySchema, ledgerEntrySchema } from "../../../../protocol/accounts.ts";
import { actionResultSchema } from "../../../../protocol/actions.ts";
import { cookieSchema } from "../../../../protocol/browser-options.ts";
import { errorBodySchema, failureSchema } from "../../../../protocol/errors.ts";
import { LIMITS } from "../../../../protocol/limits.ts";
import { nodeSchema } from "../../../../protocol/nodes.ts";
import { artifactSchema } from "../../../../protocol/outputs.ts";
import { settingsSchema } from "../../../../protocol/settings.ts";
import { batchSchema, taskResultSchema } from "../../../../protocol/tasks.ts";
import { deliverySchema, webhookSchema } from "../../../../protocol/webhooks.ts";
import type { Endpoint, EndpointGroup } from "../http/endpoint.ts";
import { type JsonSchema, toJsonSchema } from "./json-schema.ts";
import { errorResponses, HEADERS, responsesOf } from "./responses.ts";

const NAMED_SCHEMAS = {
  Account: accountSchema,
  ActionResult: actionResultSchema,
  Artifact: artifactSchema,
  Batch: batchSchema,
  Cookie: cookieSchema,
  Delivery: deliverySchema,
  Error: errorBodySchema,
  Failure: failureSchema,
  Key: keySchema,
  LedgerEntry: ledgerEntrySchema,
  Node: nodeSchema,
  Settings: settingsSchema,
  TaskResult: taskResultSchema,
  Webhook: webhookSchema,
};

const INTRODUCTION = [
  "Foxgate runs browser work by the credit. Send a task, and get a page's HTML, Markdown, screenshot or data; or open a session and drive a browser action by action.",
  "JSON is in camelCase, durations are milliseconds, times are ISO 8601 in UTC, and credits are integers. An unknown field in a request is refused by name. Answers may gain fields.",
  "Lists are `{ items, nextCursor }`, and a short page need not be the last. Errors are `{ error: { code, message, requestId, details } }`. Credits are taken on acceptance, and returned in full on failure or cancellation, within the account's `maxRefundsPerDay`.",
  `A request body may be ${LIMITS.requestBytes / 2 ** 20} MiB and ${LIMITS.jsonDepth} levels deep. The routes under \`/internal\`, which only nodes and the CLI call, are left out here.`,
].join("\n\n");

const SECURITY_SCHEMES = {
  apiKey: { type: "http", scheme: "bearer", description: "An API key, fg_…, with one of the scopes listed" },
  apiKeyHeader: { type: "apiKey", in: "header", name: "x-api-key", description: "The same key. `apikey` works too" },
  adminToken: { type: "http", scheme: "bearer", description: "The operator's token" },
  enrolmentToken: { type: "http", scheme: "bearer", description: "A token, fge_…, that can only register nodes" },
};

const IDEMPOTENCY_KEY = {
  name: "Idempotency-Key",
  in: "header",
  description: "Sending the same request again under this key repeats no work and no charge",
  schema: { type: "string", minLength: 1, maxLength: 255 },
};

function securityOf({ access, admitsEnrolment }: Endpoint): object[] {
  if (admitsEnrolment) return [{ adminToken: [] }, { enrolmentToken: [] }];
  if (typeof access === "string") return access === "admin" ? [{ adminToken: [] }] : [];
  return access.flatMap((scope) => [{ apiKey: [scope] }, { apiKeyHeader: [scope] }]);
}

function parametersOf(route: Endpoint, query: JsonSchema = {}): object[] {
  const inPath = [...route.path.matchAll(/:(\w+)/g)].map(([, name]) => ({
    name,
    in: "path",
    required: true,
    schema: { type: "string" },
  }));
  const inQuery = Object.entries((query.properties ?? {}) as Record<string, JsonSchema>).map(([name, field]) => {
    const { description, ...schema } = field;
    return { name, in: "query", description, required: query.required?.includes(name), schema };
  });
  return [...inPath, ...inQuery, ...(route.idempotent ? [IDEMPOTENCY_KEY] : [])];
}

function operationOf(
  route: Endpoint & { tag: string },
  { query, body, response }: Record<string, JsonSchema | undefined>,
): object {
  const mediaType = body ? "application/json" : route.consumes;
  const media = body ? { schema: body, example: route.example } : {};
  return {
    operationId: route.operationId,
    summary: route.summary,
    tags: [route.tag],
    security: securityOf(route),
    parameters: parametersOf(route, query),
    // An empty body counts as `{}`.
    ...(mediaType && {
      requestBody: { required: !route.body?.safeParse({}).success, content: { [mediaType]: media } },
    }),
    responses: responsesOf(route, response),
  };
}

function schemasOf({ query, forwards, body = forwards, response }: Endpoint): z.ZodType {
  return z.object({ ...(query && { query }), ...(body && { body }), ...(response && { response }) });
}

/** A static asset, so no endpoint describes it. */
const DOCS_PAGE = {
  operationId: "getDocs",
  summary: "Browse this reference, and try requests",
  tags: ["Gateway"],
  security: [],
  responses: { 200: { description: "Success", content: { "text/html": {} } } },
};

/** The OpenAPI 3.1 document, all but `servers`. */
export function describeApi(groups: readonly EndpointGroup[]): object {
  const routes = groups.flatMap(({ name: tag, endpoints }) =>
    endpoints.filter((route) => route.access !== "node").map((route) => ({ ...route, tag })),
  );
  // Converted together, so that what they share is defined once.
  const together = z.object({ ...routes.map(schemasOf), error: errorBodySchema } as object as z.ZodRawShape);
  const converted = toJsonSchema(together, { names: NAMED_SCHEMAS, refPrefix: "#/components/schemas/" });
  const paths: Record<string, Record<string, object>> = {};
  for (const [position, route] of routes.entries()) {
    const { properties } = (converted.properties?.[position] ?? {}) as { properties: Record<string, JsonSchema> };
    const path = route.path.replace(/:(\w+)/g, "{$1}");
    paths[path] = { ...paths[path], [route.method.toLowerCase()]: operationOf(route, properties) };
  }
  paths["/docs"] ??= { get: DOCS_PAGE };
  return {
    openapi: "3.1.0",
    info: {
      title: "Foxgate API",
      version: manifest.version,
      description: INTRODUCTION,
      license: { name: manifest.license, identifier: manifest.license },
    },
    tags: groups.map(({ name, description }) => ({ name, description })),
    paths,
    components: {
      schemas: converted.$defs,
      responses: errorResponses(),
      headers: HEADERS,
      securitySchemes: SECURITY_SCHEMES,
    },
  };
}
