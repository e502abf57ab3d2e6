// Finds the field or the value that was meant.
import { isRecord } from "../json-text.ts";
import { choicesOf, type Form, fieldName, fieldsOf, formsOf, itemsOf, type Schema, type Spot } from "./forms.ts";
import { ourFieldNames, ourValueNames } from "./other-names.ts";
import { loosely, nearest, stemOf } from "./spelling.ts";

/** The parts of a request beside the one that is being checked. */
export interface OtherParts {
  query?: Schema;
  body?: Schema;
}

export interface Candidate {
  name: string;
  /** How to write it, seen from the object that has the unknown field. */
  label: string;
  forms: Form[];
}

const MOST_SUGGESTED = 3;
const HEADERS = new Map([
  ...["apikey", "xapikey", "token", "accesstoken", "authorization"].map((name) => [name, "Authorization"] as const),
  ["idempotencykey", "Idempotency-Key"],
]);

const candidatesIn = (forms: Form[], label: (name: string) => string): Candidate[] =>
  Object.entries(fieldsOf(forms)).map(([name, field]) => ({ name, label: label(name), forms: formsOf(field) }));

/** The fields of these fields. Of lists only a batch's has items that are worth suggesting: they have options too. */
const below = (candidates: Candidate[]): Candidate[] =>
  candidates.flatMap(({ label, forms }) => [
    ...candidatesIn(forms, (name) => `${label}.${name}`),
    ...(forms.length === 1 ? candidatesIn(itemsOf(forms), (name) => `${label}[].${name}`) : []),
  ]);

/** The fields that a field of this object could be mistaken for, in groups from the nearest to the farthest. */
function surroundings(spot: Spot): Candidate[][] {
  const inside = below(candidatesIn(spot.forms, (name) => fieldName([...spot.path, name])));
  const groups = [inside, below(inside)];
  for (let outer = spot.parent; outer; outer = outer.parent) {
    const { path, forms } = outer;
    const fields = candidatesIn(forms, (name) => fieldName([...path, name]));
    const atTop = fields.map((field) => ({ ...field, label: `${field.label} at the top level` }));
    groups.push(path.length === 0 ? atTop : fields, below(fields));
  }
  return groups;
}

const elsewhere = ({ query, body }: OtherParts): Candidate[] => [
  ...(query ? candidatesIn(formsOf(query), (name) => `?${name}= in the URL's query`) : []),
  ...(body ? candidatesIn(formsOf(body), (name) => `${name} in the JSON body`) : []),
];

/** The list beside a field, such as `outputs`, that takes the field's name as a value. */
export function listThatTakes(spot: Spot, key: string): string | undefined {
  for (const { name, forms } of candidatesIn(spot.forms, String)) {
    const choice = itemsOf(forms)
      .flatMap(choicesOf)
      .find((one) => stemOf(String(one)) === stemOf(key));
    if (choice) return `${name}: ["${choice}"]`;
  }
  return undefined;
}

type Match = (candidates: Candidate[]) => Candidate[];

function matchers(key: string): Record<"same" | "similar" | "foreign" | "mistyped", Match> {
  const [word, stem, ours] = [loosely(key), stemOf(key), ourFieldNames(key)];
  return {
    same: (candidates) => candidates.filter(({ name, label }) => [name, label].some((one) => loosely(one) === word)),
    similar: (candidates) => candidates.filter(({ name }) => stemOf(name) === stem),
    foreign: (candidates) =>
      ours.flatMap((path) => candidates.filter(({ name, label }) => name === path || label.endsWith(path))).slice(0, 1),
    mistyped(candidates) {
      const names = nearest(
        key,
        candidates.map(({ name }) => name),
      );
      return candidates.filter(({ name }) => names.includes(name));
    },
  };
}

/** The fields that an unknown one of the object at `spot` may stand for. */
export function meantFields(spot: Spot, key: string, value: unknown, parts: OtherParts): Candidate[] {
  if (!loosely(key)) return [];
  const { same, similar, foreign, mistyped } = matchers(key);
  const own = candidatesIn(spot.forms, String);
  const [around, other] = [surroundings(spot), spot.parent ? [] : elsewhere(parts)];
  const written = (label: string | undefined): Candidate[] => (label ? [{ name: key, label, forms: [] }] : []);
  const header = spot.parent ? undefined : HEADERS.get(loosely(key));
  const searches: (() => Candidate[])[] = [
    () => same(own),
    () => similar(own),
    () => same(other),
    () => written(value === true ? listThatTakes(spot, key) : undefined),
    () => foreign(own),
    () => foreign(around.flat()),
    () => written(header && `the header ${header}`),
    ...[...around, other].map((group) => () => [...same(group), ...similar(group)]),
    () => foreign(other),
    ...[own, other, ...around].map((group) => () => mistyped(group)),
  ];
  for (const search of searches) {
    const found = [...new Set(search())];
    if (found.length > 0) return found.slice(0, MOST_SUGGESTED);
  }
  return [];
}

/** For a wrapper that we do not have, such as `gotoOptions`: what its own fields stand for. */
export function meantByContents(spot: Spot, value: unknown): string[] {
  const entries = isRecord(value) ? Object.keys(value).slice(0, MOST_SUGGESTED) : [];
  return [...new Set(entries.flatMap((key) => meantFields(spot, key, undefined, {})[0]?.label ?? []))];
}

export function meantValue(typed: unknown, choices: readonly unknown[]): string | undefined {
  // Firecrawl also writes a format as `{ type: "markdown" }`.
  const word = isRecord(typed) ? typed.type : typed;
  if (typeof word !== "string" || !loosely(word)) return undefined;
  const names = choices.filter((choice) => typeof choice === "string");
  return (
    names.find((name) => loosely(name) === loosely(word)) ??
    names.find((name) => stemOf(name) === stemOf(word)) ??
    ourValueNames(word).find((name) => names.includes(name)) ??
    nearest(word, names)[0]
  );
}
