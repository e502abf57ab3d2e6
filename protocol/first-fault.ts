import { z } from "zod";

// zod records every problem, at up to 2 KB each, so a large body that is wrong throughout would exhaust a Worker's
// memory. Such a body is first checked piece by piece, and the first bad piece ends the check.

type Schema = z.core.$ZodType;
type Path = readonly PropertyKey[];

export interface Fault {
  issues: readonly z.core.$ZodIssue[];
  path: Path;
}

const PIECE_VALUES = 500;

/** Issues keep the value that they are about, so that a suggestion can be made from it. */
const WITH_INPUT = { reportInput: true };

export const definitionOf = (schema: Schema): z.core.$ZodTypes["_zod"]["def"] => (schema as z.core.$ZodTypes)._zod.def;

function isLarge(value: unknown): value is object {
  const pending = [value];
  for (let seen = 0; pending.length > 0; ) {
    const next = pending.pop();
    if (typeof next !== "object" || next === null) continue;
    const inner = Array.isArray(next) ? next : Object.values(next);
    seen += inner.length;
    if (seen > PIECE_VALUES) return true;
    pending.push(...inner);
  }
  return false;
}

function checkWhole(schema: Schema, value: unknown, path: Path): Fault | undefined {
  const { error } = z.safeParse(schema, value, WITH_INPUT);
  return error && { issues: error.issues, path };
}

const checkPiece = (schema: Schema, value: unknown, path: Path): Fault | undefined =>
  isLarge(value) ? checkParts(schema, value, path) : checkWhole(schema, value, path);

/** Whether a list or an object could be meant as this form of a union. */
function fits(option: Schema, value: object, discriminator: string | undefined): boolean {
  const definition = definitionOf(option);
  if (["string", "number", "boolean", "null", "enum", "literal"].includes(definition.type)) return false;
  if (definition.type === "array") return Array.isArray(value);
  if (definition.type !== "object" && definition.type !== "record") return true;
  const tag = definition.type === "object" && discriminator ? definition.shape[discriminator] : undefined;
  return !Array.isArray(value) && (!tag || z.safeParse(tag, Reflect.get(value, discriminator as string)).success);
}

const exceeds = (list: unknown[], check: z.core.$ZodCheck<never>): boolean =>
  check instanceof z.core.$ZodCheckMaxLength && list.length > check._zod.def.maximum;

function firstOf<Item>(items: Iterable<Item>, check: (item: Item) => Fault | undefined): Fault | undefined {
  for (const item of items) {
    const fault = check(item);
    if (fault) return fault;
  }
  return undefined;
}

function checkParts(schema: Schema, value: object, path: Path): Fault | undefined {
  const definition = definitionOf(schema);
  const keys = (): string[] => (Array.isArray(value) ? [] : Object.keys(value).filter((key) => key !== "__proto__"));
  const field = (inner: Schema, key: PropertyKey): Fault | undefined =>
    checkPiece(inner, Reflect.get(value, key), [...path, key]);
  switch (definition.type) {
    case "optional":
    case "nullable":
    case "default":
      return checkParts(definition.innerType, value, path);
    case "lazy":
      return checkParts(definition.getter(), value, path);
    case "pipe": {
      // After anything but a list, the second schema may be given another value than this one.
      const passesOn = definitionOf(definition.in).type === "array";
      return checkParts(definition.in, value, path) ?? (passesOn ? checkParts(definition.out, value, path) : undefined);
    }
    case "union": {
      const { discriminator } = definition as { discriminator?: string };
      const [meant, ...others] = definition.options.filter((option) => fits(option, value, discriminator));
      return meant && others.length === 0 ? checkParts(meant, value, path) : undefined;
    }
    case "array":
      if (!Array.isArray(value)) return undefined;
      // zod refuses a list that is too long without looking at its items.
      if (definition.checks?.some((check) => exceeds(value, check))) return checkWhole(schema, value, path);
      return firstOf(value.keys(), (index) => field(definition.element, index));
    case "record":
      return firstOf(
        keys(),
        (key) => checkWhole(definition.keyType, key, [...path, key]) ?? field(definition.valueType, key),
      );
    case "object":
      return firstOf(keys(), (key) =>
        Object.hasOwn(definition.shape, key) ? field(definition.shape[key] as Schema, key) : undefined,
      );
    default:
      return undefined;
  }
}

/** The first bad piece of a large value. Finding none does not make the value valid: it makes it safe to parse. */
export const firstFault = (schema: Schema, value: unknown): Fault | undefined =>
  isLarge(value) ? checkParts(schema, value, []) : undefined;

/** As `safeParse`, for a value of any size from a stranger. */
export function parseInPieces<Value>(schema: z.ZodType<Value>, value: unknown): { data: Value } | { fault: Fault } {
  const fault = firstFault(schema, value);
  if (fault) return { fault };
  const parsed = schema.safeParse(value, WITH_INPUT);
  return parsed.success ? { data: parsed.data } : { fault: { issues: parsed.error.issues, path: [] } };
}
