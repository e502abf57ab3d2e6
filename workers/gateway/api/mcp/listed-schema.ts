import type { JsonSchema } from "../openapi/json-schema.ts";

/** A model pays for the list of tools in every conversation. A refusal tells it these in the rare case that it errs. */
const UNLISTED = ["minLength", "maxLength", "maxItems", "propertyNames"];

export function withoutLengths(schema: JsonSchema): JsonSchema {
  return JSON.parse(JSON.stringify(schema, (key, value) => (UNLISTED.includes(key) ? undefined : value)));
}
