import type { ComponentChildren, VNode } from "preact";
import type { Key } from "../../../protocol/accounts.ts";
import { api } from "../../lib/api.ts";
import { count, NONE, shortId } from "../../lib/format.ts";
import { usePages, useQuery } from "../../lib/queries.ts";
import { Card } from "../../ui/layout.tsx";
import { type Column, PagedTable } from "../../ui/table.tsx";
import { Named, Status, Tags, Time } from "../../ui/values.tsx";
import { allKeys, isOwn, statusOf } from "./family.ts";

/** With its prefix, because whoever mints a key chooses its name. */
function keyLabel(id: string, all: Key[]): VNode {
  const key = all.find((one) => one.id === id);
  return (
    <div class="aside">
      <Named name={key?.name ?? shortId(id)} detail={key && <code>{key.prefix}…</code>} />
    </div>
  );
}

function lastChange({ revokedBy, rotatedBy }: Key, all: Key[]): string {
  const by = revokedBy ?? rotatedBy;
  if (!by) return "";
  return ` · ${revokedBy ? "revoked" : "rotated"} by ${all.find(({ id }) => id === by)?.name ?? shortId(by)}`;
}

const columnsOf = (all: Key[]): Column<Key>[] => [
  {
    title: "Key",
    kind: "main",
    cell: (key) => (
      <Named
        name={key.name}
        detail={
          <>
            <code>{key.prefix}…</code>
            {isOwn(key) && " · signed in"}
            {lastChange(key, all)}
          </>
        }
      />
    ),
  },
  { title: "Status", cell: (key) => <Status value={statusOf(key)} /> },
  { title: "Scopes", cell: (key) => <Tags tags={key.scopes} /> },
  {
    title: "Spent",
    kind: "number",
    cell: ({ creditsUsed, creditLimit }) =>
      `${count(creditsUsed)}${creditLimit === null ? "" : ` / ${count(creditLimit)}`}`,
  },
  { title: "Minted by", cell: ({ parentId }) => (parentId ? keyLabel(parentId, all) : NONE) },
  { title: "Created", cell: (key) => <Time at={key.createdAt} /> },
  { title: "Expires", cell: (key) => <Time at={key.expiresAt} otherwise="Never" /> },
];

interface KeyTableProps {
  /** For the operator. Without it, the keys are those of the signed-in account. */
  accountId?: string;
  actions?(key: Key, all: Key[]): ComponentChildren;
}

export function KeyTable({ accountId, actions }: KeyTableProps): VNode {
  const pages = usePages((page) => (accountId ? api.admin.accounts.keys(accountId, page) : api.keys.list(page)));
  // A key's parent may be on another page.
  const isWhole = !pages.next && !pages.previous;
  const all = useQuery(async () => (isWhole ? undefined : allKeys(accountId)), isWhole).data ?? pages.data?.items ?? [];
  const columns = columnsOf(all);
  if (actions) columns.push({ title: "Actions", kind: "actions", cell: (key) => actions(key, all) });
  return (
    <Card flush>
      <PagedTable label="Keys" pages={pages} columns={columns} />
    </Card>
  );
}
