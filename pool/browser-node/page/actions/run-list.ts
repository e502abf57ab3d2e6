import type { ActionResult } from "../../../../protocol/actions.ts";
import { FailureError } from "../../../../protocol/errors.ts";
import { LIMITS } from "../../../../protocol/limits.ts";
import type { ActionsRequest } from "../../../../protocol/sessions.ts";
import type { Warning } from "../../../../protocol/warnings.ts";
import type { ArtifactSink } from "../artifacts.ts";
import { type RunOptions, runAction } from "./run.ts";
import type { ActionScope } from "./scope.ts";

/** Of the values and artifacts of one list of actions, all of which the node holds in memory until the last. */
const RESULTS_BYTES = 3 * LIMITS.outputBytes;

/** Counts what a list of actions gives, and fails the action that takes it over the limit. */
export function resultBudget(sink: ArtifactSink): ArtifactSink & { take<Value>(value: Value): Value } {
  let spentBytes = 0;
  function spend<Value>(value: Value, bytes: number): Value {
    if (spentBytes + bytes > RESULTS_BYTES) {
      const message = `Together these actions give over ${RESULTS_BYTES >> 20} MiB: send fewer at a time.`;
      throw new FailureError("result_too_large", message, { limitBytes: RESULTS_BYTES });
    }
    spentBytes += bytes;
    return value;
  }
  return {
    add: (bytes, label) => sink.add(spend(bytes, bytes.length), label),
    take: (value) => spend(value, Buffer.byteLength(JSON.stringify(value) ?? "")),
  };
}

/** A result for each action that ran. */
export async function runActions(
  scope: ActionScope,
  { actions, stopOnError }: ActionsRequest,
  { artifacts: sink, signal }: RunOptions,
): Promise<ActionResult[]> {
  const results: ActionResult[] = [];
  const artifacts = resultBudget(sink);
  for (const action of actions) {
    try {
      const warnings: Warning[] = [];
      const value = artifacts.take(await runAction(scope, action, { artifacts, warnings, signal }));
      results.push({ ok: true, value, ...(warnings.length > 0 && { warnings }) });
    } catch (error) {
      if (!(error instanceof FailureError)) throw error;
      results.push({ ok: false, error: error.toFailure() });
      if (stopOnError || signal.aborted) break;
    }
  }
  return results;
}
