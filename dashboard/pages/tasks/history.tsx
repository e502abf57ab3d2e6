import type { VNode } from "preact";
import type { Page as ListPage } from "../../../protocol/common.ts";
import { LIMITS } from "../../../protocol/limits.ts";
import type { TaskSummary } from "../../../protocol/tasks.ts";
import type { TaskQuery } from "../../../sdk/index.ts";
import { api } from "../../lib/api.ts";
import { saveFile } from "../../lib/files.ts";
import { shortId, withScheme } from "../../lib/format.ts";
import { MODES, STATUSES } from "../../lib/labels.ts";
import { filled, type PagedQuery, usePages, useQuery } from "../../lib/queries.ts";
import { href, type Params, place, redirect, setParams } from "../../lib/router.ts";
import { can } from "../../lib/sign-in.ts";
import { Button } from "../../ui/button.tsx";
import { Input, Select } from "../../ui/fields.tsx";
import { Card, Page } from "../../ui/layout.tsx";
import { SearchBox } from "../../ui/search-box.tsx";
import { Empty } from "../../ui/states.tsx";
import { PagedTable } from "../../ui/table.tsx";
import { allKeys } from "../keys/family.ts";
import { BATCH_COLUMN, SUPPORT_COLUMNS, TASK_COLUMNS } from "./columns.tsx";

const FILTERS = ["q", "status", "mode", "host", "keyId", "batchId", "from", "to"];

/** A pasted URL stands for its host. */
function hostOf(text: string): string {
  const url = withScheme(text.trim());
  return URL.canParse(url) ? new URL(url).hostname : text.trim();
}

function Filters({ filters, accountId }: { filters: Params; accountId?: string }): VNode {
  const keys = useQuery(() => allKeys(accountId)).data ?? [];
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
    <search class="filters history">
      <SearchBox
        placeholder="A task's or batch's id, or a part of the URL"
        maxLength={LIMITS.urlLength}
        value={filters.q}
        onSearch={(q) => setParams({ q })}
      />
      <Input label="Host" placeholder="Any" {...bound("host", hostOf)} />
      {select("Status", "status", STATUSES)}
      {select("Mode", "mode", MODES)}
      {select("Key", "keyId", Object.fromEntries(keys.map((key) => [key.id, key.name])))}
      {filters.batchId && select("Batch", "batchId", { [filters.batchId]: shortId(filters.batchId) })}
      <Input label="From (UTC)" type="date" {...bound("from")} />
      <Input label="To (UTC)" type="date" {...bound("to")} />
      <Button look="quiet" disabled={Object.keys(filters).length === 0} onClick={() => redirect(place.get().path)}>
        Clear
      </Button>
    </search>
  );
}

export function ExportButton({ filters }: { filters: Params }): VNode {
  async function exportCsv(): Promise<void> {
    // As bytes, because reading it as text would drop a byte order mark.
    const csv = await api.request("GET", "/v1/tasks", { query: { ...filters, format: "csv" }, as: "bytes" });
    saveFile("tasks.csv", new Blob([csv], { type: "text/csv" }));
  }
  return (
    <Button icon="download" onClick={exportCsv}>
      Export CSV
    </Button>
  );
}

function NoMatch({ pages: { number, next } }: { pages: PagedQuery<TaskSummary> }): VNode {
  if (!next) return <Empty icon="search" title={`No ${number > 1 ? "older " : ""}task matches these filters`} />;
  return (
    <Empty icon="search" title="No match so far" action={<Button onClick={next}>Search older tasks</Button>}>
      A long history is searched a part at a time. A host or a date narrows it.
    </Empty>
  );
}

function NoTasks(): VNode {
  const action = can("run") && (
    <a class="button" href={href("/playground")}>
      Open the playground
    </a>
  );
  return (
    <Empty icon="clock" title="No tasks yet" action={action}>
      Every task of this account appears here, with its outcome and cost.
    </Empty>
  );
}

const filtersOf = (params: Params): Params =>
  Object.fromEntries(Object.entries(params).filter(([name, value]) => value && FILTERS.includes(name)));

/** The signed-in account's tasks, or for the operator, the given one's. */
export function TaskHistory({ params, accountId }: { params: Params; accountId?: string }): VNode {
  const filters = filtersOf(params);
  const isSearch = "q" in filters;
  const list = (query: TaskQuery): Promise<ListPage<TaskSummary>> =>
    accountId ? api.admin.accounts.tasks(accountId, query) : api.tasks.list(query);
  const load = filled((page) => list({ ...filters, ...page }));
  const pages = usePages(load, filters, isSearch ? 60_000 : 10_000, isSearch);
  const own = pages.data?.items.some(({ batchId }) => batchId) ? [...TASK_COLUMNS, BATCH_COLUMN] : TASK_COLUMNS;
  const none = accountId ? <Empty icon="clock" title="No tasks yet" /> : <NoTasks />;
  const empty = Object.keys(filters).length > 0 ? <NoMatch pages={pages} /> : none;
  return (
    <>
      <Filters filters={filters} accountId={accountId} />
      <Card flush>
        <PagedTable label="Tasks" pages={pages} columns={accountId ? SUPPORT_COLUMNS : own} empty={empty} />
      </Card>
    </>
  );
}

export function History({ params }: { params: Params }): VNode {
  return (
    <Page title="History" about="Every task, newest first." actions={<ExportButton filters={filtersOf(params)} />}>
      <TaskHistory params={params} />
    </Page>
  );
}
