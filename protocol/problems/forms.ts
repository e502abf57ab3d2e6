// What a schema takes, read from its definition.
import type { z } from "zod";
import { definitionOf } from "../first-fault.ts";
import { isRecord } from "../json-text.ts";

export type Schema = z.core.$ZodType;
export type Path = readonly PropertyKey[];
/** One alternative of a schema, without its wrappers. */
export type Form = ReturnType<typeof definitionOf>;
export type Fields = Record<string, Schema>;

export const jsonType = (value: unknown): string =>
  value === null ? "null" : Array.isArray(value) ? "array" : typeof value;

export function formsOf(schema: Schema): Form[] {
  const form = definitionOf(schema);
  if ("innerType" in form) return formsOf(form.innerType);
  if (form.type === "lazy") return formsOf(form.getter());
  if (form.type === "union") return form.options.flatMap(formsOf);
  // A list whose length is checked before its items is a pipe, and only its second half knows the items.
  if (form.type === "pipe") return formsOf(definitionOf(form.in).type === "array" ? form.out : form.in);
  return [form];
}

/** The values of an enum or a literal. */
export function choicesOf(form: Form): unknown[] {
  if (form.type === "enum") return Object.values(form.entries);
  return form.type === "literal" ? form.values : [];
}

/** The fields of a schema that has one kind of object among its forms. */
export function fieldsOf(forms: Form[]): Fields {
  const [only, another] = forms.filter((form) => form.type === "object");
  return only && !another ? only.shape : {};
}

export const itemsOf = (forms: Form[]): Form[] =>
  forms.flatMap((form) => (form.type === "array" ? formsOf(form.element) : []));

/** Whether the value is of the right kind, if not within every bound. */
export function isOfKind(form: Form, value: unknown): boolean {
  if (form.type === "enum" || form.type === "literal") return choicesOf(form).includes(value);
  return form.type === "unknown" || (form.type === "record" ? "object" : form.type) === jsonType(value);
}

/** Of objects that a constant tells apart, such as an action's `type`, the one that the value names. */
function narrowed(forms: Form[], value: unknown): Form[] {
  if (forms.length < 2 || !isRecord(value)) return forms;
  const isNamed = ([name, field]: [string, Schema]): boolean => {
    const form = definitionOf(field);
    return form.type === "literal" && isOfKind(form, value[name]);
  };
  const named = forms.find((form) => form.type === "object" && Object.entries(form.shape).some(isNamed));
  return named ? [named] : forms;
}

/** A place in a value, with what its schema takes there. */
export interface Spot {
  path: Path;
  value: unknown;
  forms: Form[];
  parent?: Spot;
}

function step(parent: Spot, key: PropertyKey): Spot {
  const value = typeof parent.value === "object" && parent.value ? Reflect.get(parent.value, key) : undefined;
  const fields = fieldsOf(parent.forms);
  const entries = parent.forms.flatMap((form) => (form.type === "record" ? formsOf(form.valueType) : []));
  const named = Object.hasOwn(fields, key) ? formsOf(fields[key as string] as Schema) : entries;
  const forms = typeof key === "number" ? itemsOf(parent.forms) : named;
  return { path: [...parent.path, key], value, forms: narrowed(forms, value), parent };
}

export const spotAt = (schema: Schema, value: unknown, path: Path): Spot =>
  path.reduce(step, { path: [], value, forms: narrowed(formsOf(schema), value) });

const SHOWN_NAME_CHARS = 80;

/** People put `name=secret`, a whole header or a key where a name belongs. */
const shownName = (name: string): string =>
  name
    .slice(0, SHOWN_NAME_CHARS)
    .replace(/(=|: |\bfg[an]?_).+/s, "$1…")
    .replace(/:[^:/]+@/, ":…@");

export function fieldName(path: Path): string {
  const steps = path.map((key) => (typeof key === "number" ? `[${key}]` : `.${shownName(String(key))}`));
  return steps.join("").replace(/^\./, "") || "body";
}
