// One of zod's issues as a message. No message holds any of the value, which may be a secret.
import type { z } from "zod";
import { isRecord } from "../json-text.ts";
import { choicesOf, type Form, fieldsOf, formsOf, isOfKind, jsonType, type Spot } from "./forms.ts";
import { listThatTakes, meantByContents, meantFields, meantValue, type OtherParts } from "./meant.ts";
import { either, isWhole, outline, quotedChoices, rangeOf, shapeOf } from "./shape.ts";

type Issue = z.core.$ZodIssue;

export interface Wording {
  message: string;
  /** The field or the value that was probably meant. */
  suggestion?: string;
}

/** An object with more fields than this is for the reference to describe. */
const LISTED_FIELDS = 16;
/** With a suggestion, a longer list of choices is noise. */
const LISTED_CHOICES = 5;
/** Of an action without a type, how many fields are looked at for one. */
const SEARCHED_FIELDS = 5;

export function unknownField(spot: Spot, key: string, parts: OtherParts): Wording {
  const value = isRecord(spot.value) ? spot.value[key] : undefined;
  const meant = meantFields(spot, key, value, parts);
  const [first] = meant;
  if (first?.label === key && key.includes(".")) {
    return { message: `unknown field (nest it, as in { "${key.replace(".", '": { "')}": … } })`, suggestion: key };
  }
  if (first) {
    // In a query every value is text.
    const isRightKind = first.forms.some((form) => isOfKind(form, value) || ("coerce" in form && form.coerce));
    const takes = meant.length > 1 || isRightKind || !first.forms[0] ? "" : ` It takes ${shapeOf(first.forms)}`;
    const labels = either(meant.map(({ label }) => label));
    return { message: `unknown field (did you mean ${labels}?${takes})`, suggestion: first.label };
  }
  const inner = meantByContents(spot, value);
  if (inner[0]) return { message: `unknown field (did you mean ${inner.join(" and ")}?)`, suggestion: inner[0] };
  const names = Object.keys(fieldsOf(spot.forms));
  const isListed = names.length > 0 && names.length <= LISTED_FIELDS;
  return { message: `unknown field${isListed ? ` (the fields here are ${names.join(", ")})` : ""}` };
}

function wrongChoice(typed: unknown, choices: readonly unknown[]): Wording {
  const all = either(quotedChoices(choices));
  if (typed === undefined) return { message: `is required (${all})` };
  const suggestion = meantValue(typed, choices);
  if (!suggestion) return { message: `must be ${all}` };
  const rule = choices.length > LISTED_CHOICES ? "unknown value" : `must be ${all}`;
  return { message: `${rule} (did you mean "${suggestion}"?)`, suggestion };
}

/** `spot` is the field that tells objects apart, such as an action's `type`. */
function wrongTag({ path, value, parent }: Spot): Wording {
  const tag = String(path.at(-1));
  const options = new Map(
    (parent?.forms ?? []).flatMap((form) => {
      const fields = fieldsOf([form]);
      return (fields[tag] ? formsOf(fields[tag]).flatMap(choicesOf) : []).map((choice) => [choice, fields] as const);
    }),
  );
  const choices = [...options.keys()];
  if (value !== undefined || !isRecord(parent?.value)) return wrongChoice(value, choices);
  // Other products write `{ action: "click" }` or `{ click: "#buy" }`.
  const { action, kind, name, ...rest } = parent.value;
  const words = [action, kind, name, ...Object.keys(rest).slice(0, SEARCHED_FIELDS)];
  const suggestion = words.map((word) => meantValue(word, choices)).find(Boolean);
  const fields = options.get(suggestion);
  return fields ? { message: `is required, as in ${outline(fields)}`, suggestion } : wrongChoice(value, choices);
}

function remedyFor({ path, value, forms, parent }: Spot): string | undefined {
  const name = String(path.at(-1));
  const takes = (type: Form["type"]): boolean => forms.some((form) => form.type === type);
  if (name === "waitFor" && typeof value === "number") return 'to pause, use the action { "type": "wait", "ms": 1000 }';
  const list = value === true && parent && listThatTakes(parent, name);
  if (list) return `to ask for it, use ${list}`;
  if (typeof value !== "string") return value === null && parent ? "to give none, leave the field out" : undefined;
  const start = value.slice(0, 32);
  const isQuoted = (takes("number") && /^-?[\d.]+$/.test(start)) || (takes("boolean") && /^(true|false)$/.test(start));
  if (isQuoted) return "leave out the quotes";
  return /^\s*[{[]\s*["{]/.test(start) ? "send the JSON itself, not a string that holds it" : undefined;
}

function wrongShape(spot: Spot): Wording {
  const shape = shapeOf(spot.forms);
  if (spot.value === undefined) return { message: `is required (${shape})` };
  const remedy = remedyFor(spot);
  return { message: `expected ${shape}, received ${jsonType(spot.value)}${remedy ? ` (${remedy})` : ""}` };
}

function outOfBounds(issue: z.core.$ZodIssueTooBig | z.core.$ZodIssueTooSmall): Wording {
  const unit = issue.origin === "string" ? "characters" : "items";
  if (issue.code === "too_big") return { message: `must have at most ${issue.maximum} ${unit}` };
  return { message: issue.minimum === 1 ? "cannot be empty" : `must have at least ${issue.minimum} ${unit}` };
}

/** A schema's own message is kept. These are zod's. */
const isStock = ({ message }: Issue): boolean =>
  /^(Invalid (input|option|discriminator)|Too (big|small))/.test(message);

export function wordingOf(issue: Issue, spot: Spot): Wording {
  if (!isStock(issue)) return { message: issue.message };
  if (issue.code === "invalid_value") return wrongChoice(issue.input, issue.values);
  if (issue.code === "invalid_union" && issue.discriminator) return wrongTag(spot);
  const number = spot.forms.find((form) => form.type === "number");
  if (number && typeof issue.input === "number") {
    return { message: `must be a ${isWhole(number) ? "whole " : ""}number${rangeOf(number)}` };
  }
  if (issue.code === "too_big" || issue.code === "too_small") return outOfBounds(issue);
  const isShape = (issue.code === "invalid_type" || issue.code === "invalid_union") && spot.forms.length > 0;
  return isShape ? wrongShape(spot) : { message: issue.message.replace(/^Invalid input: /, "") };
}
