// Says what a schema takes, in words for a refusal.
import type { z } from "zod";
import { choicesOf, type Fields, type Form, formsOf, itemsOf, type Schema } from "./forms.ts";

const SHOWN_FIELDS = 12;
/** Inside an object's outline. A field's own choices are all shown. */
const SHOWN_CHOICES = 5;

export const either = (words: readonly string[]): string =>
  words.length > 1 ? `${words.slice(0, -1).join(", ")} or ${words.at(-1)}` : (words[0] ?? "");

const distinct = (words: string[]): string[] => [...new Set(words)];
export const quotedChoices = (choices: readonly unknown[]): string[] => choices.map((one) => JSON.stringify(one));

const checksOf = (form: Form): z.core.$ZodChecks["_zod"]["def"][] =>
  (form.checks ?? []).map((check) => (check as z.core.$ZodChecks)._zod.def);

export const isWhole = (form: Form): boolean => checksOf(form).some(({ check }) => check === "number_format");

/** Such as ` from 1 to 100`, or nothing. */
export function rangeOf(form: Form): string {
  const bounds = (kind: "greater_than" | "less_than") =>
    checksOf(form)
      .flatMap((check) => (check.check === kind ? [check] : []))
      .sort((one, other) => Number(one.value) - Number(other.value));
  const [low, high] = [bounds("greater_than").at(-1), bounds("less_than")[0]];
  if (low?.inclusive && high?.inclusive) return ` from ${low.value} to ${high.value}`;
  const limits = [
    low && `${low.inclusive ? "of at least" : "above"} ${low.value}`,
    high && `${high.inclusive ? "of at most" : "below"} ${high.value}`,
  ];
  return limits.flatMap((limit) => (limit ? ` ${limit}` : [])).join(" and");
}

/** A field's type inside an outline, as TypeScript would have it. */
function brief(forms: Form[]): string {
  const types = forms.map((form) => {
    const choices = choicesOf(form);
    if (choices.length > 0) return choices.length > SHOWN_CHOICES ? "string" : quotedChoices(choices).join(" | ");
    if (form.type === "array") return `[${brief(itemsOf([form]))}]`;
    return form.type === "record" ? "object" : form.type === "unknown" ? "any" : form.type;
  });
  return distinct(types).join(" | ");
}

const isOptional = (field: Schema): boolean => field._zod.optin !== undefined;

/** Such as `{ width: number, mobile?: boolean }`. */
export function outline(fields: Fields): string {
  const entries = Object.entries(fields).sort(([, one], [, other]) => +isOptional(one) - +isOptional(other));
  const shown = entries
    .slice(0, SHOWN_FIELDS)
    .map(([name, field]) => `${name}${isOptional(field) ? "?" : ""}: ${brief(formsOf(field))}`);
  return `{ ${[...shown, ...(entries.length > SHOWN_FIELDS ? ["…"] : [])].join(", ")} }`;
}

/** Objects that a constant tells apart are too many to show, so the first few constants stand for them. */
function taggedOutline(forms: Form[]): string {
  const tags = forms
    .flatMap((form) => (form.type === "object" ? Object.entries(form.shape) : []))
    .flatMap(([name, field]) => formsOf(field).flatMap((form) => (form.type === "literal" ? [{ name, form }] : [])));
  const some = quotedChoices(tags.slice(0, SHOWN_CHOICES).flatMap(({ form }) => choicesOf(form)));
  return tags[0] ? `object { ${tags[0].name}: ${some.join(" | ")} | …, … }` : "object";
}

export function shapeOf(forms: Form[]): string {
  if (forms.filter((form) => form.type === "object").length > SHOWN_CHOICES) return taggedOutline(forms);
  const shapes = forms.flatMap((form) => {
    if (form.type === "object") return `object ${outline(form.shape)}`;
    if (form.type === "record") return `object { <name>: ${brief(formsOf(form.valueType))} }`;
    if (form.type === "array") return `array [${shapeOf(itemsOf([form]))}]`;
    if (form.type === "number") return `number${rangeOf(form)}`;
    return form.type === "enum" || form.type === "literal" ? quotedChoices(choicesOf(form)) : brief([form]);
  });
  return either(distinct(shapes));
}
