import { isDeepStrictEqual } from "node:util";
import { Ajv2020 } from "ajv/dist/2020.js";
import type { Json } from "./releases.ts";

/** Whether the caller writes the value or reads it. */
export type Flow = "input" | "output";

const LOWER_BOUNDS = ["minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties"];
const UPPER_BOUNDS = ["maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties"];
const SUBSCHEMAS = { items: "[]", additionalProperties: ".*", propertyNames: " key" };
const ANNOTATIONS = ["description", "title", "example", "examples", "deprecated", "default", "$defs"];
const COMPARED_APART = ["type", "properties", "required", ...Object.keys(SUBSCHEMAS), ...ANNOTATIONS];
const ANYTHING = {};

const ajv = new Ajv2020({ strict: false, validateFormats: false });

export function resolveRef(document: Json, part: Json): Json {
  if (!part?.$ref) return part;
  const { $ref, ...own } = part;
  const steps: string[] = $ref.split("/").slice(1);
  return { ...steps.reduce((parent, step) => parent[step], document), ...own };
}

/** What satisfies both. Where both have a plain keyword, the second is taken to refine the first. */
function intersect(first: Json, second: Json): Json {
  const both = { ...first, ...second };
  if (first.required && second.required) both.required = [...first.required, ...second.required];
  if (first.properties && second.properties) {
    both.properties = { ...first.properties };
    for (const [name, schema] of Object.entries(second.properties)) {
      both.properties[name] = name in first.properties ? { allOf: [first.properties[name], schema] } : schema;
    }
  }
  return both;
}

/** A schema as plain alternatives, each of one type or one value, however its unions are spelled. */
function variantsOf(document: Json, schema: Json): Json[] {
  if (typeof schema === "boolean") return schema ? [ANYTHING] : [];
  const { allOf, anyOf, oneOf, ...own } = resolveRef(document, schema);
  const expand = (part: Json) => variantsOf(document, part);
  if (allOf) return expand([own, ...allOf.map((part) => resolveRef(document, part))].reduce(intersect));
  if (anyOf ?? oneOf) return (anyOf ?? oneOf).flatMap(expand).map((variant) => intersect(own, variant));
  if (own.enum) return own.enum.map((value) => ({ type: typeOfValue(value), const: value }));
  if ("const" in own) return [{ type: typeOfValue(own.const), const: own.const }];
  return [own.type].flat().map((type) => ({ ...own, type }));
}

const typeOfValue = (value: unknown) => (value === null ? "null" : Number.isInteger(value) ? "integer" : typeof value);

const holdsType = (wide: Json, narrow: Json): boolean =>
  !wide.type || wide.type === narrow.type || (wide.type === "number" && narrow.type === "integer");

/** The constant fields that tell one object of a union from the others, such as an action's `type`. */
const tagsOf = ({ properties = {} }: Json) =>
  Object.entries<Json>(properties).flatMap(([name, field]) => (field.const === undefined ? [] : [[name, field.const]]));

function nameOf(variant: Json): string {
  if ("const" in variant) return JSON.stringify(variant.const);
  const tags = tagsOf(variant).map(([name, value]) => `${name} ${JSON.stringify(value)}`);
  return tags.join(", ") || (variant.type ?? "anything");
}

/** A keyword that is not known to be looser must stay as it was: nobody can tell whether one pattern holds another. */
function tightenedKeywords(was: Json, now: Json): string[] {
  return Object.keys(now).filter((keyword) => {
    if (LOWER_BOUNDS.includes(keyword)) return !(was[keyword] >= now[keyword]);
    if (UPPER_BOUNDS.includes(keyword)) return !(was[keyword] <= now[keyword]);
    return !COMPARED_APART.includes(keyword) && !isDeepStrictEqual(was[keyword], now[keyword]);
  });
}

/** Compares JSON Schemas whose `$ref`s point into these two documents. Each break starts with its place. */
export function schemaComparer(released: Json, current: Json) {
  const entered = new Set<string>();

  function* fieldBreaks(was: Json, now: Json, flow: Flow, at: string): Generator<string> {
    for (const [name, field] of Object.entries(was.properties ?? {})) {
      if (now.properties?.[name] === undefined) yield `${at}.${name} is gone`;
      else yield* breaks(field, now.properties[name], flow, `${at}.${name}`);
    }
    const [fewer, more] = flow === "input" ? [was, now] : [now, was];
    for (const name of more.required ?? []) {
      if (fewer.required?.includes(name)) continue;
      if (flow === "input") yield `${at}.${name} is now required`;
      else if (now.properties?.[name]) yield `${at}.${name} may now be absent`;
    }
  }

  function* variantBreaks(was: Json, now: Json, flow: Flow, at: string): Generator<string> {
    if (flow === "input") {
      for (const keyword of tightenedKeywords(was, now)) yield `${at} has a stricter ${keyword}`;
    } else if (was.format && was.format !== now.format) yield `${at} is no longer a ${was.format}`;
    yield* fieldBreaks(was, now, flow, at);
    for (const [keyword, step] of Object.entries(SUBSCHEMAS)) {
      // An answer may say more about what it left open, and a closed one has nothing there to read.
      if (flow === "output" ? !was[keyword] : now[keyword] === undefined) continue;
      const unstated = keyword === "propertyNames" ? { type: "string" } : ANYTHING;
      yield* breaks(was[keyword] ?? unstated, now[keyword] ?? unstated, flow, at + step);
    }
  }

  function survivalBreaks(was: Json, variants: Json[], flow: Flow, at: string): string[] {
    if (flow === "output" && (!was.type || was.type === "null")) return [];
    const lost = [`${at} can no longer be ${nameOf(was)}`];
    const sameType = variants.filter((now) => holdsType(now, was) || (flow === "output" && holdsType(was, now)));
    if ("const" in was) {
      return sameType.some((now) => ("const" in now ? now.const === was.const : ajv.validate(now, was.const)))
        ? []
        : lost;
    }
    const candidates = sameType.filter(
      (now) => !("const" in now) && tagsOf(now).every(([name, tag]) => (was.properties?.[name]?.const ?? tag) === tag),
    );
    const outcomes = candidates.map((now) => [...variantBreaks(was, now, flow, at)]);
    return outcomes.sort((one, other) => one.length - other.length)[0] ?? lost;
  }

  function breaks(wasSchema: Json, nowSchema: Json, flow: Flow, at: string): string[] {
    const recursion = wasSchema.$ref && `${flow} ${wasSchema.$ref} ${nowSchema.$ref}`;
    if (entered.has(recursion)) return [];
    if (recursion) entered.add(recursion);
    const [was, now] = [variantsOf(released, wasSchema), variantsOf(current, nowSchema)];
    const found = was.flatMap((variant) => survivalBreaks(variant, now, flow, at));
    if (flow === "output") {
      // A new value or a new kind of object is an addition. A new type is not.
      const strange = now.filter((variant) => !was.some((known) => holdsType(known, variant)));
      found.push(...strange.map((variant) => `${at} may now be ${variant.type ?? "anything"}`));
    } else {
      const [before, after] = [resolveRef(released, wasSchema).default, resolveRef(current, nowSchema).default];
      if (before !== undefined && !isDeepStrictEqual(before, after)) found.push(`${at} has another default`);
    }
    entered.delete(recursion);
    return [...new Set(found)];
  }

  return breaks;
}
