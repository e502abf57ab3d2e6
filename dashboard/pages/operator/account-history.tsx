import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { UsageItem } from "../../../protocol/accounts.ts";
import type { UsageQuery } from "../../../sdk/index.ts";
import { api } from "../../lib/api.ts";
import { count, NONE } from "../../lib/format.ts";
import { usePages } from "../../lib/queries.ts";
import type { Params } from "../../lib/router.ts";
import { Segments } from "../../ui/fields.tsx";
import { Card } from "../../ui/layout.tsx";
import { type Column, PagedTable } from "../../ui/table.tsx";
import { Tabs } from "../../ui/tabs.tsx";
import { Named } from "../../ui/values.tsx";
import { KeyTable } from "../keys/table.tsx";
import { LedgerTable } from "../ledger.tsx";
import { TaskHistory } from "../tasks/history.tsx";

type Grouping = Exclude<UsageQuery["groupBy"], "hour" | undefined>;
const GROUPINGS: Record<Grouping, string> = { day: "Day", mode: "Mode", host: "Host", key: "Key", error: "Error" };

const usageColumns = (groupBy: Grouping): Column<UsageItem>[] => [
  { title: GROUPINGS[groupBy], kind: "main", cell: ({ group }) => <Named name={group || NONE} /> },
  { title: "Tasks", kind: "number", cell: (item) => count(item.tasks) },
  { title: "Succeeded", kind: "number", cell: (item) => count(item.succeeded) },
  { title: "Failed", kind: "number", cell: (item) => count(item.failed) },
  { title: "Credits", kind: "number", cell: (item) => count(item.credits) },
];

function Usage({ accountId }: { accountId: string }): VNode {
  const [groupBy, setGroupBy] = useState<Grouping>("day");
  const pages = usePages((page) => api.admin.accounts.usage(accountId, { ...page, groupBy }), groupBy);
  const grouping = <Segments label="Group by" options={GROUPINGS} value={groupBy} onChange={setGroupBy} />;
  const empty = <p class="blank">Nothing was used.</p>;
  return (
    <Card title="Usage" actions={grouping} flush>
      <PagedTable label="Usage" pages={pages} columns={usageColumns(groupBy)} empty={empty} />
    </Card>
  );
}

/** The customer's own tables, for support: without results, secrets, or links to the customer's pages. */
export function AccountHistory({ accountId, params }: { accountId: string; params: Params }): VNode {
  const views = {
    Tasks: () => <TaskHistory accountId={accountId} params={params} />,
    Ledger: () => <LedgerTable accountId={accountId} />,
    Usage: () => <Usage accountId={accountId} />,
    Keys: () => <KeyTable accountId={accountId} />,
  };
  return <Tabs label="History" views={views} />;
}
