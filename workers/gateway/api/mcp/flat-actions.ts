import type { JsonSchema } from "../openapi/json-schema.ts";

const TARGETS = ["selector", "ref", "label", "byText"];
const COMMON = ["type", "timeoutMs", "tabId"];

const fieldsOf = (schema: JsonSchema): Record<string, JsonSchema> =>
  (schema.properties ?? {}) as Record<string, JsonSchema>;
const typeOf = (action: JsonSchema): string => String(fieldsOf(action).type?.const);

/** Such as `fill(target, text)`. */
function signature(action: JsonSchema): string {
  const names = Object.keys(fieldsOf(action));
  const own = names
    .filter((name) => (action.required?.includes(name) ? name !== "type" : ![...COMMON, ...TARGETS].includes(name)))
    .map((name) => (action.required?.includes(name) ? name : `${name}?`));
  return `${typeOf(action)}(${[...(names.includes("ref") ? ["target"] : []), ...own].join(", ")})`;
}

/**
 * Shows the union of all actions as one object with every field. That is a fraction of the tokens, and models that
 * cannot take `oneOf` can use it.
 */
export function withFlatActions(schema: JsonSchema): JsonSchema {
  const { Action: union, ...$defs } = schema.$defs ?? {};
  const actions = (union?.oneOf ?? []) as JsonSchema[];
  const byName = Map.groupBy(
    actions.flatMap((action) => Object.entries(fieldsOf(action))),
    ([name]) => name,
  );
  const merged = [...byName].map(([name, entries]) => {
    const forms = [...new Map(entries.map(([, form]) => [JSON.stringify(form), form])).values()];
    if (forms.length === 1) return [name, forms[0]];
    return [name, forms.every((form) => form.type === "string") ? { type: "string" } : { anyOf: forms }];
  });
  const type = { type: "string", enum: actions.map(typeOf) };
  const items: JsonSchema = {
    type: "object",
    description: `Each type and its fields. A target is one of ${TARGETS.join(", ")}; without one, those that read, scroll, type or press take the page. ${actions.map(signature).join(" ")}`,
    properties: { ...Object.fromEntries(merged), type },
    required: ["type"],
  };
  return { ...schema, $defs, properties: { ...schema.properties, actions: { ...fieldsOf(schema).actions, items } } };
}
