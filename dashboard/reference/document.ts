// The parts of OpenAPI that the gateway's document uses.

export interface Schema {
  $ref?: string;
  type?: string | string[];
  description?: string;
  properties?: Record<string, Schema>;
  required?: string[];
  additionalProperties?: Schema | boolean;
  items?: Schema;
  oneOf?: Schema[];
  anyOf?: Schema[];
  enum?: unknown[];
  const?: unknown;
  default?: unknown;
  format?: string;
  minimum?: number;
  maximum?: number;
  maxLength?: number;
  maxItems?: number;
}

export type Content = Record<string, { schema?: Schema; example?: unknown }>;

export interface Parameter {
  name: string;
  in: "path" | "query" | "header";
  required?: boolean;
  description?: string;
  schema: Schema;
}

export interface Answer {
  $ref?: string;
  description: string;
  content?: Content;
}

export interface Operation {
  method: string;
  path: string;
  operationId: string;
  summary: string;
  tags: string[];
  security: Record<string, string[]>[];
  parameters?: Parameter[];
  requestBody?: { content: Content };
  responses: Record<string, Answer>;
}

export interface ApiDocument {
  info: { title: string; version: string; description: string };
  tags: { name: string; description: string }[];
  paths: Record<string, Record<string, Omit<Operation, "method" | "path">>>;
  components: { schemas: Record<string, Schema>; responses: Record<string, Answer> };
}

export const refName = ({ $ref }: { $ref?: string }): string => $ref?.split("/").at(-1) ?? "";

export const resolve = (api: ApiDocument, schema: Schema): Schema => ({
  ...api.components.schemas[refName(schema)],
  ...schema,
});

/** Resources in the document's order, and each one's paths from the shortest down. */
export function operationsOf({ paths }: ApiDocument): Operation[] {
  const resourceOf = (path: string): string => path.split("/", path.includes("/admin/") ? 4 : 3).join("/");
  const resources = Object.keys(paths).map(resourceOf);
  const rank = (path: string): number => resources.indexOf(resourceOf(path));
  return Object.entries(paths)
    .sort(([left], [right]) => rank(left) - rank(right) || (left < right ? -1 : 1))
    .flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, operation]) => ({ ...operation, method: method.toUpperCase(), path })),
    );
}

export const needsAdmin = ({ security }: Operation): boolean => security.some((option) => "adminToken" in option);

/** What search looks through: the route, and every name and value that its request can hold. */
export function searchText(api: ApiDocument, operation: Operation): string {
  const { method, path, operationId, summary, tags, parameters = [], requestBody } = operation;
  const words: unknown[] = [method, path, operationId, summary, ...tags, ...parameters.map(({ name }) => name)];
  const seen = new Set<string>();
  function collect(schema: Schema | undefined): void {
    if (!schema || (schema.$ref && seen.has(schema.$ref))) return;
    if (schema.$ref) seen.add(schema.$ref);
    const { properties = {}, items, oneOf = [], anyOf = [], enum: values = [], const: only } = resolve(api, schema);
    words.push(...Object.keys(properties), ...values, only);
    for (const inner of [...Object.values(properties), items, ...oneOf, ...anyOf]) collect(inner);
  }
  collect(requestBody?.content["application/json"]?.schema);
  return words.join(" ").toLowerCase();
}
