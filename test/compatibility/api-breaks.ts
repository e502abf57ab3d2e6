import type { Json } from "./releases.ts";
import { type Flow, resolveRef, schemaComparer } from "./schema-breaks.ts";

/** By method and path, without the names of the path's parameters, which no caller sends. */
function operationsOf({ paths }: Json): Map<string, Json> {
  const operations = Object.entries<Json>(paths).flatMap(([path, methods]) =>
    Object.entries<Json>(methods).map(([method, one]) => ({ ...one, path, route: `${method.toUpperCase()} ${path}` })),
  );
  return new Map(operations.map((operation) => [operation.route.replace(/\{\w+\}/g, "{}"), operation]));
}

/** The parameters as the schema of one object. Those of the path go by position. */
function parametersSchema(document: Json, { path, parameters = [] }: Json): Json {
  const inPath: string[] = path.match(/(?<=\{)\w+/g) ?? [];
  const named = parameters.map((part: Json) => {
    const parameter = resolveRef(document, part);
    const name = parameter.in === "path" ? inPath.indexOf(parameter.name) + 1 : parameter.name;
    return { ...parameter, name: `${parameter.in}.${name}` };
  });
  return objectSchema(named);
}

function headersSchema(document: Json, { headers = {} }: Json): Json {
  return objectSchema(Object.entries(headers).map(([name, header]) => ({ ...resolveRef(document, header), name })));
}

const objectSchema = (fields: Json[]): Json => ({
  type: "object",
  properties: Object.fromEntries(fields.map(({ name, schema = {} }) => [name, schema])),
  required: fields.filter(({ required }) => required).map(({ name }) => name),
});

/** Each way to be let in. Any one of an operation's scopes is enough. */
function credentialsOf({ components }: Json, { security = [] }: Json): string[] {
  const ways = security.flatMap((requirement: Json) => {
    if (Object.keys(requirement).length === 0) return ["nothing"];
    return Object.entries<string[]>(requirement).flatMap(([name, scopes]) => {
      const { scheme, name: header } = components.securitySchemes[name];
      return (scopes.length > 0 ? scopes : ["any"]).map((scope) => `${name} (${header ?? scheme}) of ${scope} scope`);
    });
  });
  return ways.length > 0 ? ways : ["nothing"];
}

/** Why a program that follows the `released` OpenAPI document may not work with `current`. */
export function openApiBreaks(released: Json, current: Json): string[] {
  const schemaBreaks = schemaComparer(released, current);

  function* contentBreaks(was: Json, now: Json, flow: Flow, at: string) {
    for (const [type, { schema }] of Object.entries<Json>(was?.content ?? {})) {
      if (!now?.content?.[type]) yield `${at} can no longer be ${type}`;
      else yield* schemaBreaks(schema ?? {}, now.content[type].schema ?? {}, flow, at);
    }
  }

  function* operationBreaks(was: Json, now: Json) {
    if (!now) return yield "is gone";
    // Generated clients name their functions after it.
    if (was.operationId !== now.operationId) yield `is no longer named ${was.operationId}`;
    const accepted = credentialsOf(current, now);
    for (const way of credentialsOf(released, was)) {
      const enough = ["nothing", way, way.replace(/of \S+ scope$/, "of any scope")];
      if (!enough.some((one) => accepted.includes(one))) yield `can no longer be called with ${way}`;
    }
    yield* schemaBreaks(parametersSchema(released, was), parametersSchema(current, now), "input", "parameters");
    const [wasBody, nowBody] = [resolveRef(released, was.requestBody), resolveRef(current, now.requestBody)];
    if (nowBody?.required && !wasBody?.required) yield "body is now required";
    yield* contentBreaks(wasBody, nowBody, "input", "body");
    for (const [status, listed] of Object.entries(was.responses)) {
      const [before, after] = [resolveRef(released, listed), resolveRef(current, now.responses[status])];
      if (!after) yield `no longer answers ${status}`;
      else {
        yield* schemaBreaks(
          headersSchema(released, before),
          headersSchema(current, after),
          "output",
          `${status} headers`,
        );
        yield* contentBreaks(before, after, "output", `${status} body`);
      }
    }
  }

  const operations = operationsOf(current);
  return [...operationsOf(released)].flatMap(([key, was]) =>
    [...operationBreaks(was, operations.get(key))].map((what) => `${was.route} ${what}`),
  );
}

/** The same for two answers to MCP's `tools/list`. */
export function mcpBreaks(released: Json[], current: Json[]): string[] {
  return released.flatMap(({ name, inputSchema }) => {
    const now = current.find((tool) => tool.name === name)?.inputSchema;
    return now ? schemaComparer(inputSchema, now)(inputSchema, now, "input", name) : [`${name} is gone`];
  });
}
