import type { VNode } from "preact";
import type { Task } from "../../../protocol/tasks.ts";
import { Empty } from "../../ui/states.tsx";
import { TaskFailure } from "./failure.tsx";
import { Outputs } from "./outputs.tsx";

/** The result, or why there is none. */
export function Outcome({ task, actionTypes }: { task: Task; actionTypes?: string[] }): VNode {
  if (task.result) return <Outputs result={task.result} actionTypes={actionTypes} />;
  if (task.error) return <TaskFailure error={task.error} diagnostics={task.diagnostics} actionTypes={actionTypes} />;
  if (task.status === "queued")
    return (
      <Empty icon="clock" title="Waiting for a node">
        It starts as soon as a node has a free slot.
      </Empty>
    );
  if (task.status === "running")
    return (
      <Empty icon="window" title="Running">
        The result appears here when the task ends.
      </Empty>
    );
  if (task.status === "cancelled")
    return (
      <Empty icon="close" title="Cancelled">
        {task.refundDenied ?? "Its credits were returned."}
      </Empty>
    );
  return (
    <Empty icon="clock" title="The result is no longer kept">
      It has expired or was erased.
    </Empty>
  );
}
