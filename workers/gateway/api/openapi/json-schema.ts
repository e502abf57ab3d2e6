import { z } from "zod";

export type JsonSchema = z.core.JSONSchema.BaseSchema;

export interface Conversion {
  /** Gives these schemas a definition of their own, as `.meta({ id })` does. */
  names?: Record<string, z.ZodType>;
  /** What a `$ref` starts with. */
  refPrefix?: string;
}

const LOCAL_PREFIX = "#/$defs/";

function metadataWith(names: Record<string, z.ZodType>): z.core.$ZodRegistry<z.core.GlobalMeta> {
  const ids = new Map<z.core.$ZodType, string>(Object.entries(names).map(([id, schema]) => [schema, id]));
  const registry = z.registry<z.core.GlobalMeta>();
  registry.get = (schema) => {
    const meta = z.globalRegistry.get(schema);
    return ids.has(schema) ? { ...meta, id: ids.get(schema) } : meta;
  };
  return registry;
}

function tidy({ zodSchema, jsonSchema }: { zodSchema: z.core.$ZodTypes; jsonSchema: JsonSchema }): void {
  if (jsonSchema.format) delete jsonSchema.pattern;
  // contentEncoding says the same, and validators know it.
  if (jsonSchema.format === "base64") delete jsonSchema.format;
  if (jsonSchema.minimum === Number.MIN_SAFE_INTEGER) delete jsonSchema.minimum;
  if (jsonSchema.maximum === Number.MAX_SAFE_INTEGER) delete jsonSchema.maximum;
  // A list whose length is checked before its items is a pipe, and only its second half knows the items.
  if (zodSchema instanceof z.ZodPipe && zodSchema.out instanceof z.ZodArray) {
    const id = z.globalRegistry.get(zodSchema.out.element)?.id;
    if (id) jsonSchema.items = { $ref: LOCAL_PREFIX + id };
  }
}

/** JSON Schema 2020-12 for what a caller writes. An answer's objects stay open, because fields get added. */
export function toJsonSchema(schema: z.ZodType, { names = {}, refPrefix = LOCAL_PREFIX }: Conversion = {}): JsonSchema {
  const options = { io: "input", unrepresentable: "any", metadata: metadataWith(names), override: tidy } as const;
  const { $schema: _dialect, ...converted } = z.toJSONSchema(schema, options);
  return JSON.parse(JSON.stringify(converted).replaceAll(`"$ref":"${LOCAL_PREFIX}`, `"$ref":"${refPrefix}`));
}
