import type { ActionOf, ActionType, ActionValue } from "../../../../protocol/actions.ts";
import type { FailureError } from "../../../../protocol/errors.ts";
import type { Warning } from "../../../../protocol/warnings.ts";
import type { ArtifactSink } from "../artifacts.ts";
import type { ActionScope } from "./scope.ts";
import type { Tab } from "./tab.ts";

/** What one action runs with. */
export interface Step {
  readonly scope: ActionScope;
  readonly tab: Tab;
  readonly artifacts: ArtifactSink;
  readonly warnings: Warning[];
  /** Aborts at the action's deadline, and when its session or task ends. */
  readonly signal: AbortSignal;
  /** For Playwright's `timeout`. Never 0, which would mean none. */
  remainingMs(): number;
  /** How long `waitFor` waits. The deadline is a little later, so that `waitFor` can give its own error. */
  readonly waitMs: number;
  /** How long an element may take to appear and become usable. */
  readonly elementTimeoutMs: number;
  /** Set while the action can give a more specific error than `timeout`. */
  explainTimeout?(): Promise<FailureError | undefined>;
}

export type Handler<Type extends ActionType> = (action: ActionOf<Type>, step: Step) => Promise<ActionValue<Type>>;
export type Handlers = { [Type in ActionType]: Handler<Type> };
