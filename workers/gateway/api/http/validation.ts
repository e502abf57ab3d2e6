import type { z } from "zod";
import { type Fault, parseInPieces } from "../../../../protocol/first-fault.ts";
import { ApiError } from "../../platform/errors.ts";

const SHOWN_PROBLEMS = 5;
const SHOWN_NAME_CHARS = 80;

interface Problem {
  field: string;
  message: string;
}

function fieldName(path: readonly PropertyKey[]): string {
  const steps = path.map((step) =>
    typeof step === "number" ? `[${step}]` : `.${String(step).slice(0, SHOWN_NAME_CHARS)}`,
  );
  return steps.join("").replace(/^\./, "") || "body";
}

const isWrongShape = (issue: z.core.$ZodIssue): boolean => issue.code === "invalid_type" && issue.path.length === 0;

function problemsOf(issue: z.core.$ZodIssue, parent: readonly PropertyKey[]): Problem[] {
  const path = [...parent, ...issue.path];
  if (issue.code === "unrecognized_keys") {
    return issue.keys
      .slice(0, SHOWN_PROBLEMS)
      .map((key) => ({ field: fieldName([...path, key]), message: "unknown field" }));
  }
  if (issue.code === "invalid_key") return issue.issues.flatMap((inner) => problemsOf(inner, path));
  if (issue.code === "invalid_union" && issue.message === "Invalid input") {
    // Of the forms that a field may take, explain the one the caller was writing.
    const meant = issue.errors.find((issues) => !issues.some(isWrongShape));
    if (meant) return meant.slice(0, SHOWN_PROBLEMS).flatMap((inner) => problemsOf(inner, path));
    const shapes = issue.errors.flat().flatMap((inner) => (inner.code === "invalid_type" ? inner.expected : []));
    if (shapes.length > 0)
      return [{ field: fieldName(path), message: `expected ${[...new Set(shapes)].join(" or ")}` }];
  }
  const message = issue.message
    .replace(/^Invalid input: /, "")
    .replace(/^expected \w+, received undefined$/, "is required");
  return [{ field: fieldName(path), message }];
}

function refusal({ issues, path }: Fault): ApiError {
  const problems = issues
    .slice(0, SHOWN_PROBLEMS)
    .flatMap((issue) => problemsOf(issue, path))
    .slice(0, SHOWN_PROBLEMS);
  const message = problems.map((problem) => `${problem.field}: ${problem.message}`).join("; ");
  return new ApiError("invalid_request", message, { field: problems[0]?.field, problems });
}

export function validate<Value>(schema: z.ZodType<Value>, value: unknown): Value {
  const parsed = parseInPieces(schema, value);
  if ("fault" in parsed) throw refusal(parsed.fault);
  return parsed.data;
}
