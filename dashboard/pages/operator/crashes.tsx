import type { VNode } from "preact";
import type { CrashGroup } from "../../../protocol/reports.ts";
import { api } from "../../lib/api.ts";
import { count, fullTime } from "../../lib/format.ts";
import { usePages } from "../../lib/queries.ts";
import { type Params, setParams } from "../../lib/router.ts";
import { Button } from "../../ui/button.tsx";
import { Code } from "../../ui/code.tsx";
import { openDialog } from "../../ui/dialog.tsx";
import { Segments } from "../../ui/fields.tsx";
import { Card, Facts, Page } from "../../ui/layout.tsx";
import { Empty, Notice } from "../../ui/states.tsx";
import { type Column, PagedTable } from "../../ui/table.tsx";
import { Named, Status, Time } from "../../ui/values.tsx";

function inspect(group: CrashGroup): void {
  const { issueUrl, filingError, stack } = group;
  const facts = {
    Message: group.message,
    Signature: <code>{group.signature}</code>,
    "First seen": `${fullTime(group.firstSeenAt)}, in ${group.firstVersion}`,
    "Last seen": `${fullTime(group.lastSeenAt)}, in ${group.lastVersion}`,
    Page: group.url,
    Counters: Object.entries(group.counters)
      .map(([name, value]) => `${name} ${count(value)}`)
      .join(", "),
    Issue: issueUrl && /^https?:/.test(issueUrl) && (
      <a href={issueUrl} target="_blank" rel="noreferrer">
        {issueUrl}
      </a>
    ),
  };
  openDialog({
    title: "Crash group",
    wide: true,
    body: (
      <>
        <Facts facts={facts} />
        {filingError && <Notice tone="warn">It could not be filed on GitHub: {filingError}</Notice>}
        {stack && <Code label="the stack" text={stack} />}
      </>
    ),
  });
}

const COLUMNS: Column<CrashGroup>[] = [
  { title: "Problem", kind: "main", cell: (group) => <Named name={group.message} detail={group.signature} /> },
  { title: "Kind", cell: (group) => <Status value={group.kind} /> },
  { title: "Reports", kind: "number", cell: (group) => count(group.count) },
  { title: "Version", cell: (group) => group.lastVersion },
  { title: "Last seen", cell: (group) => <Time at={group.lastSeenAt} /> },
  {
    title: "Actions",
    kind: "actions",
    cell: (group) => (
      <Button look="quiet" onClick={() => inspect(group)}>
        Inspect
      </Button>
    ),
  },
];

export function Crashes({ params }: { params: Params }): VNode {
  const sort = params.sort === "count" ? "count" : "lastSeen";
  const pages = usePages((page) => api.admin.crashes({ sort, ...page }), sort, 30_000);
  const empty = (
    <Empty icon="check" title="No crashes reported">
      Crashes, stalls and repeated failures of your nodes appear here.
    </Empty>
  );
  return (
    <Page
      title="Crashes"
      about="Anonymized reports from nodes, grouped by cause."
      actions={
        <Segments
          label="Order"
          options={{ lastSeen: "Latest", count: "Most reports" }}
          value={sort}
          onChange={(chosen) => setParams({ sort: chosen })}
        />
      }
    >
      <Card flush>
        <PagedTable label="Crash groups" pages={pages} columns={COLUMNS} empty={empty} />
      </Card>
    </Page>
  );
}
