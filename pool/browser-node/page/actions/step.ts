import type { ActionOf, ActionType, ActionValue } from "../../../../protocol/actions.ts";
import type { FailureError } from "../../../../protocol/errors.ts";
import type { ArtifactSink } from "../artifacts.ts";
import type { Tab } from "./tab.ts";
import type { Workspace } from "./workspace.ts";

/** What one action runs with. */
export interface Step {
  readonly workspace: Workspace;
  readonly tab: Tab;
  readonly artifacts: ArtifactSink;
  /** Aborts at the action's deadline, and when its session or task ends. */
  readonly signal: AbortSignal;
  /** For Playwright's `timeout`. Never 0, which would mean none. */
  remainingMs(): number;
  /** How long `waitFor` waits. The deadline comes a little later, so that it can answer for itself. */
  readonly waitMs: number;
  /** How long an element may take to appear and become usable. */
  readonly patienceMs: number;
  /** Set while the action can say more about running out of time than that it did. */
  explainTimeout?(): Promise<FailureError | undefined>;
}

export type Handler<Type extends ActionType> = (action: ActionOf<Type>, step: Step) => Promise<ActionValue<Type>>;
export type Handlers = { [Type in ActionType]: Handler<Type> };
