import { ERROR_CODES } from "../../../../protocol/errors.ts";
import type { Endpoint } from "../http/endpoint.ts";
import { statusOf } from "../http/responses.ts";
import type { JsonSchema } from "./json-schema.ts";

const header = (description: string, type = "integer"): object => ({ description, schema: { type } });

export const HEADERS = {
  "X-Request-Id": { ...header("Names this request in the operator's logs", "string"), required: true },
  "X-RateLimit-Limit": header("The account's requests a minute"),
  "X-RateLimit-Remaining": header("Requests that can be made at once from now"),
  "X-RateLimit-Reset": header("Seconds until the allowance is full again"),
  "Retry-After": { ...header("Seconds to wait before trying again"), required: true },
  "WWW-Authenticate": { ...header("Bearer", "string"), required: true },
};
type HeaderName = keyof typeof HEADERS;

const RATE_HEADERS: HeaderName[] = ["X-RateLimit-Limit", "X-RateLimit-Remaining", "X-RateLimit-Reset"];
const headerRefs = (names: HeaderName[]): object =>
  Object.fromEntries(["X-Request-Id", ...names].map((name) => [name, { $ref: `#/components/headers/${name}` }]));

const ERRORS: Record<number, [name: string, meaning: string, headers?: HeaderName[]]> = {
  400: ["BadRequest", "The request cannot be understood, or the pool cannot do it"],
  401: ["Unauthorized", "The key or token is missing or not valid", ["WWW-Authenticate"]],
  402: ["PaymentRequired", "The balance, or the key's credit limit, does not cover the price"],
  403: ["Forbidden", "The caller may not do this"],
  404: ["NotFound", "There is no such thing in this account"],
  409: ["Conflict", "The request clashes with an earlier one"],
  410: ["Gone", "It has ended or expired"],
  413: ["TooLarge", "The body is over a limit"],
  429: ["TooManyRequests", "A limit is used up for now", ["Retry-After"]],
  500: ["InternalError", "The gateway failed"],
  502: ["BrowserFailed", "The browser could not do it"],
  503: ["Unavailable", "No node or storage can serve it now", ["Retry-After"]],
  504: ["TimedOut", "The browser did not answer in time"],
};

const jsonContent = (schema: JsonSchema): object => ({ "application/json": { schema } });

/** For `components.responses`. Each narrows the error's code to those of its status. */
export function errorResponses(): Record<string, object> {
  const byStatus = Map.groupBy(ERROR_CODES, statusOf);
  const inEnvelope = Object.fromEntries(
    Object.entries(ERRORS).map(([status, [name, meaning, headers = []]]) => {
      const codes = byStatus.get(Number(status)) ?? [];
      const error: JsonSchema = { type: "object", properties: { code: { enum: codes } } };
      const response = {
        description: `${meaning}: ${codes.map((code) => `\`${code}\``).join(", ")}`,
        headers: headerRefs([...headers, ...(status === "401" ? [] : RATE_HEADERS)]),
        content: jsonContent({ allOf: [{ $ref: "#/components/schemas/Error" }, { properties: { error } }] }),
      };
      return [name, response];
    }),
  );
  const description = "A page that says why the link does not work";
  return { ...inEnvelope, RefusalPage: { description, headers: headerRefs([]), content: { "text/html": {} } } };
}

function errorStatuses({ method, path, access, query, body, consumes, forwards, errors = [] }: Endpoint): number[] {
  const hasParams = path.includes(":");
  const hasBody = Boolean(body || consumes || forwards);
  const isSignedLink = typeof access === "string" && access !== "admin" && hasParams;
  const startsWork = typeof access !== "string" && access.includes("run") && method === "POST";
  const rules: [applies: unknown, statuses: number[]][] = [
    [true, [500, 503]],
    [query || hasBody || hasParams, [400]],
    [access !== "open" || hasBody, [429]],
    [access !== "open" && access !== "anonymous", [401]],
    [typeof access !== "string" || isSignedLink, [403]],
    [access === "anonymous" && method !== "GET", [401, 403]],
    [hasParams || startsWork, [404]],
    [hasBody, [413]],
    [method !== "GET" && access !== "open", [409]],
    [startsWork, [402]],
    [startsWork || isSignedLink, [410]],
    [true, [...errors]],
  ];
  return rules.flatMap(([applies, statuses]) => (applies ? statuses : []));
}

const SUCCESSES: Record<number, string> = {
  201: "Created",
  202: "Accepted",
  405: "Not offered",
};

/** A link that people open explains its refusal in a page. */
const errorName = ({ produces }: Endpoint, status: number): string | undefined =>
  produces === "text/html" && (status === 403 || status === 410) ? "RefusalPage" : ERRORS[status]?.[0];

export function responsesOf(route: Endpoint, schema: JsonSchema | undefined): Record<string, object> {
  // An artifact comes under its own media type.
  const other = route.produces === "application/octet-stream" ? "*/*" : route.produces;
  const content = { ...(other && { [other]: {} }), ...(schema && jsonContent(schema)) };
  const successes = (route.statuses ?? [200]).map((status) => [
    status,
    {
      description: SUCCESSES[status] ?? "Success",
      headers: headerRefs(typeof route.access === "string" ? [] : RATE_HEADERS),
      ...(status !== route.emptyStatus && (other || schema) && { content }),
    },
  ]);
  const errors = errorStatuses(route).map((status) => [
    status,
    { $ref: `#/components/responses/${errorName(route, status)}` },
  ]);
  return Object.fromEntries([...successes, ...errors]);
}
