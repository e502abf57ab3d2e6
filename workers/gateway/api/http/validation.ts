import type { z } from "zod";
import { type OtherParts, parseOrExplain } from "../../../../protocol/problems/index.ts";
import { ApiError } from "../../platform/errors.ts";

/** `parts` are the request's other parts, in which a misplaced field may belong. */
export function validate<Value>(schema: z.ZodType<Value>, value: unknown, parts?: OtherParts): Value {
  const parsed = parseOrExplain(schema, value, parts);
  if ("data" in parsed) return parsed.data;
  const { message, problems } = parsed;
  throw new ApiError("invalid_request", message, { field: problems[0]?.field, problems });
}
