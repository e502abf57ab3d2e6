import { type Action, type ActionResult, actionDefinition } from "../../../../../protocol/actions.ts";
import type { Diagnostics } from "../../../../../protocol/diagnostics.ts";
import type { FailureError } from "../../../../../protocol/errors.ts";
import { clip } from "../../../support/page-text.ts";

// A failed task is refunded, so its actions' values are for telling what happened and not for taking a page.
const VALUE_BYTES = 2000;
const ALL_VALUES_BYTES = 16 * 1024;

type Shown = NonNullable<Diagnostics["actions"]>;

const sizeOf = (value: unknown): number => Buffer.byteLength(JSON.stringify(value) ?? "");

/** The results so far, without files and large values, and then the failure if an action was under way. */
export function shownResults(actions: Action[], results: ActionResult[], failure: FailureError): Shown {
  let leftBytes = ALL_VALUES_BYTES;
  const shown = results.map((result, at): Shown[number] => {
    const action = actions[at];
    if (!result.ok || !action || result.value === null) return result;
    const { value } = result;
    const isWhole = !actionDefinition(action.type).artifacts && sizeOf(value) <= VALUE_BYTES;
    const kept = isWhole ? value : typeof value === "string" ? clip(value, VALUE_BYTES / 2) : null;
    if (sizeOf(kept) > leftBytes) return { ok: true, value: null, truncated: true };
    leftBytes -= sizeOf(kept);
    return isWhole ? result : { ok: true, value: kept as string | null, truncated: true };
  });
  if (results.length === actions.length) return shown;
  const { code, message, details } = failure;
  const error = { code, message: clip(message, VALUE_BYTES), details: sizeOf(details) <= VALUE_BYTES ? details : {} };
  return [...shown, { ok: false, error }];
}
