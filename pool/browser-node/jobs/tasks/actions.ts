import type { Page } from "playwright-core";
import type { Action, ActionResult } from "../../../../protocol/actions.ts";
import { FailureError } from "../../../../protocol/errors.ts";
import type { WorkspaceOptions } from "../../page/actions/workspace.ts";
import type { ArtifactSink } from "../../page/artifacts.ts";
import type { Navigation } from "../../page/navigation.ts";
import type { Deadline } from "../../support/deadline.ts";

/** Of the task's remaining time, what one action may use. With the rest it can still say why it failed. */
const ACTION_SHARE = 0.9;

export interface TaskActions {
  /** Gives the results and the tab to read the outputs from. The first action that fails, fails the task. */
  run(
    actions: Action[],
    task: { deadline: Deadline; artifacts: ArtifactSink },
  ): Promise<{ results: ActionResult[]; page: Page; navigation: Navigation }>;
}

/**
 * Only for a task that has actions, and before its page is opened. From then on it answers the context's dialogs, so the
 * caller must not. An action may close the first page, so that is no longer a sign of a crash.
 */
export async function prepareActions(options: WorkspaceOptions): Promise<TaskActions> {
  const [{ Workspace }, { runAction }, { ResultBudget }] = await Promise.all([
    import("../../page/actions/workspace.ts"),
    import("../../page/actions/run.ts"),
    import("../../page/actions/call.ts"),
  ]);
  const workspace = new Workspace(options);
  return {
    async run(actions, { deadline, artifacts }) {
      const results: ActionResult[] = [];
      const defaultTimeoutMs = (): number => Math.ceil(deadline.remainingMs * ACTION_SHARE);
      const budget = new ResultBudget(artifacts);
      const settings = { artifacts: budget, signal: deadline.signal, defaultTimeoutMs };
      for (const [index, action] of actions.entries()) {
        deadline.stage = `running actions[${index}] (${action.type})`;
        try {
          results.push({ ok: true, value: budget.take(await runAction(workspace, action, settings)) });
        } catch (error) {
          if (!(error instanceof FailureError) || deadline.signal.aborted) throw error;
          const message = `actions[${index}] (${action.type}): ${error.message}`;
          throw new FailureError(error.code, message, { ...error.details, index });
        }
      }
      const { page, navigation } = await workspace.tabs.get();
      return { results, page, navigation };
    },
  };
}
