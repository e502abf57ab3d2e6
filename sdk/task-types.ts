import type { Action, ActionResult, ActionValue } from "../protocol/actions.ts";
import type { Diagnostics } from "../protocol/diagnostics.ts";
import type { Failure } from "../protocol/errors.ts";
import type { OutputName, OutputValues } from "../protocol/outputs.ts";
import type { ExtractRules } from "../protocol/page-options.ts";
import type { TaskRequest, TaskResult, TaskSummary } from "../protocol/tasks.ts";

/** A task request. The parameters are inferred from it, and shape its result. */
export type TaskInput<
  Output extends OutputName = OutputName,
  Rules extends ExtractRules | undefined = ExtractRules | undefined,
  Actions extends readonly Action[] | undefined = readonly Action[] | undefined,
> = Omit<TaskRequest, "outputs" | "extract" | "actions"> & {
  outputs?: readonly Output[];
  extract?: Rules;
  actions?: Actions;
};

export type ActionResults<Actions extends readonly Action[]> = {
  -readonly [At in keyof Actions]: ActionResult<ActionValue<Actions[At]["type"]>>;
};

type Outputs<Output extends OutputName> = OutputName extends Output
  ? Partial<OutputValues>
  : Pick<OutputValues, Output>;

type Scalar<Rule> = Rule extends { type: "number" | "integer" }
  ? number
  : Rule extends { type: "boolean" }
    ? boolean
    : string;
type One<Rule> = Rule extends { fields: infer Fields } ? Extracted<Fields> : Scalar<Rule>;
type Extracted<Rules> = string extends keyof Rules
  ? Record<string, unknown>
  : {
      -readonly [Name in keyof Rules]: Rules[Name] extends { all: true }
        ? (One<Rules[Name]> | (Rules[Name] extends { fields: object } ? never : null))[]
        : One<Rules[Name]> | null;
    };

/** The result of a request: what every page gives, and what was asked for. */
export type ResultOf<Output extends OutputName, Rules = undefined, Actions = undefined> = Omit<
  TaskResult,
  OutputName | "extract" | "actions"
> &
  Outputs<Output> &
  (Rules extends ExtractRules ? { extract: Extracted<Rules> } : { extract?: undefined }) &
  (Actions extends readonly Action[] ? { actions: ActionResults<Actions> } : { actions?: undefined });

type Common = Omit<TaskSummary, "status" | "error"> & {
  /** What the page showed, on a task that failed after its page began to load. It expires as a result does. */
  diagnostics?: Diagnostics;
};

/** Narrow it by `status`, or by `result`. */
export type EndedTask<Result = TaskResult> =
  | (Common & { status: "succeeded"; result: Result; error: null })
  | (Common & { status: "failed"; result: null; error: Failure })
  | (Common & { status: "cancelled"; result: null; error: Failure | null });

export type AnyTask<Result = TaskResult> =
  EndedTask<Result> | (Common & { status: "queued" | "running"; result: null; error: null });
