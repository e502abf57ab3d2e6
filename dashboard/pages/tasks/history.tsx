import type { VNode } from "preact";
import type { TaskStatus, TaskSummary } from "../../../protocol/tasks.ts";
import type { TaskQuery } from "../../../sdk/index.ts";
import { api } from "../../lib/api.ts";
import { saveFile } from "../../lib/files.ts";
import { bareUrl, between, count, shortId, withScheme, words } from "../../lib/format.ts";
import { MODES } from "../../lib/labels.ts";
import { usePages, useQuery } from "../../lib/queries.ts";
import { href, type Params, redirect, setParams } from "../../lib/router.ts";
import { can } from "../../lib/sign-in.ts";
import { Button } from "../../ui/button.tsx";
import { Input, Select } from "../../ui/fields.tsx";
import { Card, Page } from "../../ui/layout.tsx";
import { Empty } from "../../ui/states.tsx";
import { type Column, PagedTable } from "../../ui/table.tsx";
import { Named, Status, Time } from "../../ui/values.tsx";

const FILTERS = ["status", "mode", "host", "keyId", "batchId", "from", "to"];
const STATUSES: Record<TaskStatus, string> = {
  queued: "Queued",
  running: "Running",
  succeeded: "Succeeded",
  failed: "Failed",
  cancelled: "Cancelled",
};

export const taskName = ({ url }: TaskSummary): string => (url ? bareUrl(url) : "Inline HTML");

const COLUMNS: Column<TaskSummary>[] = [
  {
    title: "Task",
    kind: "main",
    cell: (task) => (
      <Named
        name={taskName(task)}
        to={href(`/tasks/${task.id}`)}
        detail={task.error && `${words(task.error.code)}: ${task.error.message}`}
      />
    ),
  },
  { title: "Status", cell: (task) => <Status value={task.status} /> },
  { title: "Mode", cell: (task) => (task.cached ? "Cached" : MODES[task.mode]) },
  { title: "Time", kind: "number", cell: (task) => between(task.createdAt, task.finishedAt) },
  { title: "Credits", kind: "number", cell: (task) => count(task.credits) },
  { title: "Created", kind: "number", cell: (task) => <Time at={task.createdAt} /> },
];

/** A pasted URL stands for its host. */
function hostOf(text: string): string {
  const url = withScheme(text.trim());
  return URL.canParse(url) ? new URL(url).hostname : text.trim();
}

function Filters({ filters }: { filters: Params }): VNode {
  const keys = useQuery(() => api.keys.list({ limit: 1000 })).data?.items ?? [];
  const select = (label: string, name: string, options: Record<string, string>): VNode => (
    <Select
      label={label}
      options={{ "": "Any", ...options }}
      value={filters[name]}
      onChange={(value) => setParams({ [name]: value })}
    />
  );
  // Not `value`, which each poll would put back while someone types.
  const bound = (name: string, clean: (text: string) => string = String): object => ({
    ref(element: HTMLInputElement | null): void {
      if (element && element !== document.activeElement) element.value = filters[name] ?? "";
    },
    onChange: (event: Event) => setParams({ [name]: clean((event.currentTarget as HTMLInputElement).value) }),
  });
  return (
    <search class="filters">
      <Input label="Host" placeholder="Any" {...bound("host", hostOf)} />
      {select("Status", "status", STATUSES)}
      {select("Mode", "mode", MODES)}
      {select("Key", "keyId", Object.fromEntries(keys.map((key) => [key.id, key.name])))}
      {filters.batchId && select("Batch", "batchId", { [filters.batchId]: shortId(filters.batchId) })}
      <Input label="From (UTC)" type="date" {...bound("from")} />
      <Input label="To (UTC)" type="date" {...bound("to")} />
      <Button look="quiet" disabled={Object.keys(filters).length === 0} onClick={() => redirect("/tasks")}>
        Clear
      </Button>
    </search>
  );
}

export function History({ params }: { params: Params }): VNode {
  const filters: Params = Object.fromEntries(
    Object.entries(params).filter(([name, value]) => value && FILTERS.includes(name)),
  );
  const pages = usePages((page) => api.tasks.list({ ...(filters as TaskQuery), ...page }), filters, 10_000);
  async function exportCsv(): Promise<void> {
    // As bytes, because reading it as text would drop a byte order mark.
    const csv = await api.request("GET", "/v1/tasks", { query: { ...filters, format: "csv" }, as: "bytes" });
    saveFile("tasks.csv", new Blob([csv], { type: "text/csv" }));
  }
  const empty =
    Object.keys(filters).length > 0 ? (
      <Empty icon="search" title="No task matches these filters" />
    ) : (
      <Empty
        icon="clock"
        title="No tasks yet"
        action={
          can("run") && (
            <a class="button" href={href("/playground")}>
              Open the playground
            </a>
          )
        }
      >
        Every task of this account appears here, with its outcome and cost.
      </Empty>
    );
  return (
    <Page
      title="History"
      about="Every task, newest first."
      actions={
        <Button icon="download" onClick={exportCsv}>
          Export CSV
        </Button>
      }
    >
      <Filters filters={filters} />
      <Card flush>
        <PagedTable label="Tasks" pages={pages} columns={COLUMNS} empty={empty} />
      </Card>
    </Page>
  );
}
