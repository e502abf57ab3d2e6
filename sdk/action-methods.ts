// A session's method for each action, which takes the action's fields or a shorthand for the usual ones.
import type { Action, ActionOf, ActionType, ActionValue, Target } from "../protocol/actions.ts";
import type { CreateOptions } from "./transport.ts";

/** The fields that bare arguments stand for, in order. Any other method's is `selector`. */
const BARE_FIELDS = {
  fill: ["selector", "text"],
  type: ["selector", "text"],
  press: ["selector", "key"],
  select: ["selector", "value"],
  check: ["selector", "checked"],
  upload: ["selector", "files"],
  drag: ["from", "to"],
  waitFor: ["selectors"],
  navigate: ["url"],
  newTab: ["url"],
  request: ["url"],
  evaluate: ["script"],
  wait: ["ms"],
  switchTab: ["tabId"],
  closeTab: ["tabId"],
  setCookies: ["cookies"],
} as const satisfies { [Type in ActionType]?: readonly (keyof ActionOf<Type>)[] };

type Fields<Type extends ActionType> = Type extends "drag"
  ? Omit<ActionOf<Type>, "type" | "from" | "to"> & Record<"from" | "to", Target | string>
  : Omit<ActionOf<Type>, "type">;

type Bare<Type extends ActionType, Name> = Name extends "selectors"
  ? string | string[]
  : NonNullable<Fields<Type>[Name & keyof Fields<Type>]>;

/** The fields that are left, which may be left out if none is required. */
type Rest<Left> =
  Partial<Left> extends Left
    ? [fields?: Left & CreateOptions, options?: CreateOptions]
    : [fields: Left & CreateOptions, options?: CreateOptions];

type Without<Type extends ActionType, Names> = Rest<Omit<Fields<Type>, (Names & string) | keyof Target>>;

type Shorthand<Type extends ActionType, Names, Value> = Names extends readonly [infer First, infer Second]
  ? ((first: Bare<Type, First>, second: Bare<Type, Second>, ...rest: Without<Type, First | Second>) => Value) &
      Shorthand<Type, [First], Value>
  : Names extends readonly [infer First extends keyof Fields<Type>]
    ? (first: Bare<Type, First>, ...rest: Without<Type, First>) => Value
    : unknown;

type WithFields<Given, Value> =
  Partial<Given> extends Given
    ? (fields?: Given, options?: CreateOptions) => Value
    : (fields: Given, options?: CreateOptions) => Value;

type BareFields<Type> = Type extends keyof typeof BARE_FIELDS ? (typeof BARE_FIELDS)[Type] : ["selector"];

/** Each gives its action's value, or throws an ActionError. */
export type ActionMethods = {
  [Type in ActionType]: Shorthand<Type, BareFields<Type>, Promise<ActionValue<Type>>> &
    WithFields<Fields<Type>, Promise<ActionValue<Type>>>;
};

const isBare = (value: unknown): boolean => (typeof value === "object" ? Array.isArray(value) : value !== undefined);
const asTarget = (target: unknown): unknown => (typeof target === "string" ? { selector: target } : target);

/** The action and the call's options that a method's arguments stand for. */
export function readCall(type: ActionType, given: unknown[]): [Action, CreateOptions] {
  const rest = [...given];
  const bare: Record<string, unknown> = {};
  for (const name of (BARE_FIELDS as Record<string, readonly string[]>)[type] ?? ["selector"]) {
    // Either end of a drag may also be a target.
    if (!isBare(rest[0]) && !(type === "drag" && rest[0] && !("to" in (rest[0] as object)))) break;
    bare[name] = rest.shift();
  }
  const { signal, maxRetries, idempotencyKey, ...fields } = Object.assign(bare, rest[0]);
  if (type === "drag") Object.assign(fields, { from: asTarget(fields.from), to: asTarget(fields.to) });
  if (typeof fields.selectors === "string") fields.selectors = [fields.selectors];
  const options = { signal, maxRetries, idempotencyKey, ...(rest[1] as object) } as CreateOptions;
  return [{ ...fields, type } as Action, options];
}
