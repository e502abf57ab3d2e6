// Validation whose refusal says how to mend the input. All of it is derived from the schema.
import type { z } from "zod";
import { type Fault, parseInPieces } from "../first-fault.ts";
import { fieldName, type Path, type Schema, spotAt } from "./forms.ts";
import type { OtherParts } from "./meant.ts";
import { unknownField, type Wording, wordingOf } from "./wording.ts";

export type { OtherParts };

type Issue = z.core.$ZodIssue;

export interface Problem extends Wording {
  field: string;
}

export interface Explanation {
  message: string;
  problems: Problem[];
}

const SHOWN_PROBLEMS = 5;
/** More than are shown, since some turn out to follow from others. */
const READ_ISSUES = 2 * SHOWN_PROBLEMS;

/** One issue about one field. For an unknown field, `path` is its object's. */
interface Finding {
  issue: Issue;
  path: Path;
  unknownKey?: string;
}

const isWrongShape = ({ code, path }: Issue): boolean =>
  (code === "invalid_type" || code === "invalid_value") && path.length === 0;

function* findings(issues: readonly Issue[], parent: Path): Generator<Finding> {
  for (const issue of issues) {
    const path = [...parent, ...issue.path];
    // Of the forms that a field may take, explain the one the caller was writing.
    const isUnion = issue.code === "invalid_union" && issue.message === "Invalid input";
    const meant = isUnion && issue.errors.find((inner) => !inner.some(isWrongShape));
    if (meant) yield* findings(meant, path);
    else if (issue.code === "invalid_key") yield* findings(issue.issues, path);
    else if (issue.code !== "unrecognized_keys") yield { issue, path };
    else for (const unknownKey of issue.keys) yield { issue, path, unknownKey };
  }
}

function problemsOf(schema: Schema, value: unknown, fault: Fault, parts: OtherParts): Problem[] {
  const byField = new Map<string, Problem>();
  // A misspelt field is also missing under its right name, and its object may break a rule for want of it.
  const consequences = new Set<string>();
  const explained = new Set<string>();
  let read = 0;
  for (const { issue, path, unknownKey } of findings(fault.issues, fault.path)) {
    if (++read > READ_ISSUES) break;
    const spot = spotAt(schema, value, path);
    const field = fieldName(unknownKey === undefined ? path : [...path, unknownKey]);
    if (byField.has(field)) continue;
    const wording = unknownKey === undefined ? wordingOf(issue, spot) : unknownField(spot, unknownKey, parts);
    byField.set(field, { field, ...wording });
    if (unknownKey === undefined) {
      if (issue.code === "custom" || spot.value === undefined) consequences.add(field);
    } else if (wording.suggestion) explained.add(fieldName(path)).add(fieldName([...path, wording.suggestion]));
  }
  const isEcho = ({ field }: Problem): boolean => consequences.has(field) && explained.has(field);
  return [...byField.values()].filter((problem) => !isEcho(problem)).slice(0, SHOWN_PROBLEMS);
}

/** Fields with the same problem share its message. */
function summary(problems: Problem[]): string {
  const sentences = [...Map.groupBy(problems, ({ message }) => message)].map(([message, group]) => {
    const [first, ...others] = group.map(({ field }) => field);
    return `${first}: ${message}${others.length > 0 ? `; likewise ${others.join(", ")}` : ""}`;
  });
  return sentences.join("; ");
}

/** Parses a value of any size from a stranger, or explains what is wrong with it. */
export function parseOrExplain<Value>(
  schema: z.ZodType<Value>,
  value: unknown,
  parts: OtherParts = {},
): { data: Value } | Explanation {
  const parsed = parseInPieces(schema, value);
  if ("data" in parsed) return parsed;
  const problems = problemsOf(schema, value, parsed.fault, parts);
  return { message: summary(problems), problems };
}
