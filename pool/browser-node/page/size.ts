import { FailureError } from "../../../protocol/errors.ts";
import { LIMITS } from "../../../protocol/limits.ts";

export function tooLarge(what: string): FailureError {
  const message = `The ${what} is over the limit of ${LIMITS.outputBytes >> 20} MiB for one output.`;
  return new FailureError("result_too_large", message, { limitBytes: LIMITS.outputBytes });
}
