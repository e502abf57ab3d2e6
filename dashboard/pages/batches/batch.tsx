import type { VNode } from "preact";
import type { Batch, TaskStatus } from "../../../protocol/tasks.ts";
import { api } from "../../lib/api.ts";
import { between, count, plural } from "../../lib/format.ts";
import { keysOf, STATUSES } from "../../lib/labels.ts";
import { usePages, useQuery } from "../../lib/queries.ts";
import { href, type Params, setParams } from "../../lib/router.ts";
import { can } from "../../lib/sign-in.ts";
import { Button } from "../../ui/button.tsx";
import { confirmStep } from "../../ui/dialog.tsx";
import { Segments } from "../../ui/fields.tsx";
import { Card, Figures, Page } from "../../ui/layout.tsx";
import { Empty, Loaded } from "../../ui/states.tsx";
import { PagedTable } from "../../ui/table.tsx";
import { Status, Time } from "../../ui/values.tsx";
import { TASK_COLUMNS } from "../tasks/columns.tsx";
import { ExportButton } from "../tasks/history.tsx";
import { batchStatus, liveTasks, Progress, progressText } from "./progress.tsx";

const POLL_MS = 2000;

function cancelBatch(batch: Batch): void {
  confirmStep({
    title: "Stop this batch?",
    body: "Its tasks that have not ended are cancelled and refunded, within the daily limit of refunds. The others keep their results.",
    action: "Stop the batch",
    async submit() {
      const cancelled = (await api.batches.cancel(batch.id)).counts.cancelled - batch.counts.cancelled;
      return cancelled > 0 ? `${plural(cancelled, "task")} cancelled` : "It had already ended";
    },
  });
}

function Summary({ batch }: { batch: Batch }): VNode {
  const { counts, createdAt, finishedAt } = batch;
  const figures = [
    ...keysOf(STATUSES).map((status) => ({ label: STATUSES[status], value: count(counts[status]) })),
    { label: "Credits", value: count(batch.credits), note: !finishedAt && "Spent and held" },
  ];
  const about = (
    <>
      Created <Time at={createdAt} />
      {finishedAt && `, and took ${between(createdAt, finishedAt)}`}
    </>
  );
  return (
    <>
      <Card title={progressText(batch)} about={about}>
        <Progress batch={batch} />
      </Card>
      <Figures figures={figures} />
    </>
  );
}

function Tasks({ batch, status }: { batch: Batch; status?: TaskStatus }): VNode {
  const filters = { batchId: batch.id, status };
  const pollMs = batch.finishedAt ? 0 : POLL_MS;
  const pages = usePages((page) => api.tasks.list({ ...filters, ...page }), filters, pollMs);
  const inUse = keysOf(STATUSES).filter((name) => name === status || batch.counts[name] > 0);
  const options = { "": "All", ...Object.fromEntries(inUse.map((name) => [name, STATUSES[name]])) };
  const choice = (
    <Segments<string>
      look="tabs"
      label="Status"
      options={options}
      value={status ?? ""}
      onChange={(chosen) => setParams({ status: chosen })}
    />
  );
  return (
    <Card title="Tasks" actions={choice} flush>
      <PagedTable
        label="Tasks"
        pages={pages}
        columns={TASK_COLUMNS}
        empty={<Empty icon="search" title="No task has this status" />}
      />
    </Card>
  );
}

export function BatchPage({ id, params }: { id: string; params: Params }): VNode {
  const query = useQuery(
    () => api.batches.get(id),
    id,
    (known) => (known?.finishedAt ? 0 : POLL_MS),
  );
  const batch = query.data;
  const status = keysOf(STATUSES).find((name) => name === params.status);
  const actions = batch && (
    <>
      {can("read") && (
        <>
          <a class="button" href={href("/tasks", { batchId: id, status })}>
            Open in history
          </a>
          <ExportButton filters={{ batchId: id, status }} />
        </>
      )}
      {liveTasks(batch) > 0 && (
        <Button needs="run" onClick={() => cancelBatch(batch)}>
          Stop batch
        </Button>
      )}
    </>
  );
  return (
    <Page
      title={batch ? `Batch of ${plural(batch.total, "task")}` : "Batch"}
      parent={{ path: "/batches", title: "Batches" }}
      badge={batch && <Status value={batchStatus(batch)} />}
      about={<code>{id}</code>}
      actions={actions}
    >
      <Loaded query={query}>
        {(loaded) => (
          <>
            <Summary batch={loaded} />
            {can("read") && <Tasks batch={loaded} status={status} />}
          </>
        )}
      </Loaded>
    </Page>
  );
}
