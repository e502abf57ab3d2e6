import type { VNode } from "preact";
import type { Batch } from "../../../protocol/tasks.ts";
import { api } from "../../lib/api.ts";
import { between, count, shortId } from "../../lib/format.ts";
import { usePages } from "../../lib/queries.ts";
import { href } from "../../lib/router.ts";
import { Card, Page } from "../../ui/layout.tsx";
import { Empty } from "../../ui/states.tsx";
import { type Column, PagedTable } from "../../ui/table.tsx";
import { Named, Status, Time } from "../../ui/values.tsx";
import { batchStatus, Progress, progressText } from "./progress.tsx";

const COLUMNS: Column<Batch>[] = [
  {
    title: "Batch",
    kind: "main",
    cell: (batch) => <Named name={shortId(batch.id)} to={href(`/batches/${batch.id}`)} detail={progressText(batch)} />,
  },
  { title: "Status", cell: (batch) => <Status value={batchStatus(batch)} /> },
  { title: "Progress", cell: (batch) => <Progress batch={batch} /> },
  { title: "Succeeded", kind: "number", cell: ({ counts }) => count(counts.succeeded) },
  { title: "Failed", kind: "number", cell: ({ counts }) => count(counts.failed) },
  { title: "Time", kind: "number", cell: ({ createdAt, finishedAt }) => between(createdAt, finishedAt) },
  { title: "Credits", kind: "number", cell: ({ credits }) => count(credits) },
  { title: "Created", kind: "number", cell: ({ createdAt }) => <Time at={createdAt} /> },
];

export function Batches(): VNode {
  const pages = usePages((page) => api.batches.list(page), null, 10_000);
  const empty = (
    <Empty icon="layers" title="No batches yet">
      Send many tasks at once with <code>POST /v1/batches</code> or <code>foxgate batch</code>.
    </Empty>
  );
  return (
    <Page title="Batches" about="Tasks that were sent together, newest first.">
      <Card flush>
        <PagedTable label="Batches" pages={pages} columns={COLUMNS} empty={empty} />
      </Card>
    </Page>
  );
}
