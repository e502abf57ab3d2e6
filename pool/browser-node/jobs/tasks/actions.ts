import type { ActionResult } from "../../../../protocol/actions.ts";
import { FailureError } from "../../../../protocol/errors.ts";
import { runAction } from "../../page/actions/run.ts";
import { resultBudget } from "../../page/actions/run-list.ts";
import type { ActionScope } from "../../page/actions/scope.ts";
import type { TaskRun } from "../../page/task-run.ts";

/** Of the task's remaining time, what one action may use. With the rest it can still say why it failed. */
const ACTION_SHARE = 0.9;

/** Adds to `results` as it goes. The first action that fails, fails the task. */
export async function runTaskActions(scope: ActionScope, run: TaskRun, results: ActionResult[]): Promise<void> {
  const { task, deadline, artifacts, warnings } = run;
  const defaultTimeoutMs = (): number => Math.ceil(deadline.remainingMs * ACTION_SHARE);
  const budget = resultBudget(artifacts);
  const settings = { artifacts: budget, signal: deadline.signal, defaultTimeoutMs, warnings };
  for (const [index, action] of (task.actions ?? []).entries()) {
    deadline.stage = `running actions[${index}] (${action.type})`;
    try {
      results.push({ ok: true, value: budget.take(await runAction(scope, action, settings)) });
    } catch (error) {
      if (!(error instanceof FailureError) || deadline.signal.aborted) throw error;
      const message = `actions[${index}] (${action.type}): ${error.message}`;
      throw new FailureError(error.code, message, { ...error.details, index });
    }
  }
}
