import { Ajv2020 } from "ajv/dist/2020.js";
import addFormats from "ajv-formats";
import { type Answer, bodyOf, createClient } from "../support/client.ts";

// biome-ignore lint/suspicious/noExplicitAny: any part of the document
export type Json = any;
export type Contract = Awaited<ReturnType<typeof loadContract>>;

/** The document leaves answers open to new fields. Here they are closed, so that one it does not list is found. */
const closeObjects = (_: string, value: Json) =>
  value?.type === "object" && value.required && !("additionalProperties" in value)
    ? { ...value, additionalProperties: false }
    : value;

/** A gateway's OpenAPI document, as a judge of its answers. */
export async function loadContract(url: string) {
  const document = bodyOf(await createClient(url).get("/openapi.json"));
  const closed = JSON.parse(JSON.stringify(document), closeObjects);
  const ajv = addFormats(new Ajv2020({ strict: false, inlineRefs: false })).addSchema(closed, "api");
  const operations: Json[] = Object.entries<Json>(document.paths).flatMap(([path, methods]) =>
    Object.entries<Json>(methods).map(([method, operation]) => ({ ...operation, method: method.toUpperCase(), path })),
  );
  const resolve = (part: Json) =>
    part?.$ref
      ? part.$ref
          .split("/")
          .slice(1)
          .reduce((parent, step) => parent[step], document)
      : part;
  const pointerTo = ({ path, method }: Json) =>
    `#/paths/${encodeURIComponent(path.replaceAll("/", "~1"))}/${method.toLowerCase()}`;

  function mismatches(pointer: string, value: unknown): string[] {
    const check = ajv.getSchema(`api${pointer}/content/application~1json/schema`) as Json;
    return check(value)
      ? []
      : check.errors.map((error) => `${error.instancePath} ${error.message} ${JSON.stringify(error.params)}`);
  }

  /** What is wrong with an answer to this operation: its status, headers, media type or body. */
  function problems(operation: Json, { status, headers, body }: Answer): string[] {
    const listed = operation.responses[status];
    if (!listed) return [`the status ${status} is not listed: ${JSON.stringify(body).slice(0, 300)}`];
    const { content, headers: declared = {} } = resolve(listed);
    const missing = Object.keys(declared).filter((name) => resolve(declared[name]).required && !headers.has(name));
    if (missing.length > 0) return [`${status} lacks ${missing}`];
    if (!content) return body === "" ? [] : [`${status} has a body, and none is listed`];
    const type = headers.get("content-type")?.split(";")[0] ?? "";
    const media = content[type] ?? content[type.replace(/\/.*/, "/*")] ?? content["*/*"];
    if (!media) return [`${status} is ${type}, which is not listed`];
    return media.schema ? mismatches(listed.$ref ?? `${pointerTo(operation)}/responses/${status}`, body) : [];
  }

  function operationAt(method: string, target: string): Json {
    const { pathname } = new URL(target, url);
    const matches = ({ path }: Json) => new RegExp(`^${path.replace(/\{\w+\}/g, "[^/]+")}$`).test(pathname);
    const found = operations.filter((operation) => operation.method === method && matches(operation));
    return found.find(({ path }) => path === pathname) ?? found[0];
  }

  return {
    document,
    operations,
    resolve,
    operationAt,
    problems,
    requestProblems: (operation: Json, body: unknown) => mismatches(`${pointerTo(operation)}/requestBody`, body),
  };
}

export const exampleOf = (operation: Json): Json => operation.requestBody?.content["application/json"]?.example;
