import type { VNode } from "preact";
import type { Batch } from "../../../protocol/tasks.ts";
import { count } from "../../lib/format.ts";

export const liveTasks = ({ counts }: Batch): number => counts.queued + counts.running;

export function batchStatus(batch: Batch): string {
  if (batch.counts.queued === batch.total) return "queued";
  if (liveTasks(batch) > 0) return "running";
  return batch.counts.cancelled === batch.total ? "cancelled" : "ended";
}

export const progressText = (batch: Batch): string =>
  `${count(batch.total - liveTasks(batch))} of ${count(batch.total)} ended`;

export function Progress({ batch }: { batch: Batch }): VNode {
  const { counts, total } = batch;
  return (
    <div
      class="progress"
      role="progressbar"
      aria-label="Progress"
      aria-valuemax={total}
      aria-valuenow={total - liveTasks(batch)}
      aria-valuetext={progressText(batch)}
    >
      {(["succeeded", "failed", "cancelled", "running"] as const).map(
        (status) =>
          counts[status] > 0 && (
            <span key={status} class={status} style={{ width: `${(100 * counts[status]) / total}%` }} />
          ),
      )}
    </div>
  );
}
