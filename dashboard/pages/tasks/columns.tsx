import type { TaskSummary } from "../../../protocol/tasks.ts";
import { bareUrl, between, count, shortId, words } from "../../lib/format.ts";
import { MODES } from "../../lib/labels.ts";
import { go, href } from "../../lib/router.ts";
import { Button } from "../../ui/button.tsx";
import type { Column } from "../../ui/table.tsx";
import { Named, Status, Time } from "../../ui/values.tsx";

export const taskName = ({ url, purged }: TaskSummary): string =>
  url ? bareUrl(url) : purged ? "Purged task" : "Inline HTML";

const errorOf = ({ error }: TaskSummary): string | null =>
  error && [words(error.code), error.message].filter(Boolean).join(": ");

const FACT_COLUMNS: Column<TaskSummary>[] = [
  { title: "Status", cell: (task) => <Status value={task.status} /> },
  { title: "Mode", cell: (task) => (task.cached ? "Cached" : MODES[task.mode]) },
  { title: "Time", kind: "number", cell: (task) => between(task.createdAt, task.finishedAt) },
  { title: "Credits", kind: "number", cell: (task) => count(task.credits) },
  { title: "Created", kind: "number", cell: (task) => <Time at={task.createdAt} /> },
];

export const TASK_COLUMNS: Column<TaskSummary>[] = [
  {
    title: "Task",
    kind: "main",
    cell: (task) => <Named name={taskName(task)} to={href(`/tasks/${task.id}`)} detail={errorOf(task)} />,
  },
  ...FACT_COLUMNS,
];

/** The operator cannot open a task's page, so the row gives its id. */
export const SUPPORT_COLUMNS: Column<TaskSummary>[] = [
  {
    title: "Task",
    kind: "main",
    cell: (task) => <Named name={taskName(task)} detail={[task.id, errorOf(task)].filter(Boolean).join(" · ")} />,
  },
  ...FACT_COLUMNS,
];

/** A button, so that the row's only link is still its task. */
export const BATCH_COLUMN: Column<TaskSummary> = {
  title: "Batch",
  kind: "actions",
  cell: ({ batchId }) =>
    batchId && (
      <Button look="quiet" label={`Batch ${shortId(batchId)}`} onClick={() => go(`/batches/${batchId}`)}>
        Batch
      </Button>
    ),
};
