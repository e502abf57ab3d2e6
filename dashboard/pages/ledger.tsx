import type { VNode } from "preact";
import type { LedgerEntry } from "../../protocol/accounts.ts";
import { api } from "../lib/api.ts";
import { count } from "../lib/format.ts";
import { numberOf } from "../lib/forms.ts";
import { usePages } from "../lib/queries.ts";
import { href } from "../lib/router.ts";
import { Button } from "../ui/button.tsx";
import { openDialog } from "../ui/dialog.tsx";
import { NumberInput } from "../ui/fields.tsx";
import { Card, Page } from "../ui/layout.tsx";
import { Empty } from "../ui/states.tsx";
import { type Column, PagedTable } from "../ui/table.tsx";
import { Named, Status, Time } from "../ui/values.tsx";

const SUBJECTS: Record<LedgerEntry["kind"], string> = {
  credit: "Credits added",
  charge: "Work that has left the history",
  refund: "Work that has left the history",
  debit: "Credits taken back",
  repayment: "Owed credits repaid",
};

function subject({ kind, taskId, sessionId, reference, owedChange }: LedgerEntry, isLinked: boolean): VNode {
  const link = (path: string): string | undefined => (isLinked ? href(path) : undefined);
  if (taskId) return <Named name="Task" detail={<code>{taskId}</code>} to={link(`/tasks/${taskId}`)} />;
  if (sessionId) return <Named name="Session" detail={<code>{sessionId}</code>} to={link(`/sessions/${sessionId}`)} />;
  const detail = [reference, owedChange > 0 && `${count(owedChange)} more is owed`].filter(Boolean).join(" · ");
  return <Named name={SUBJECTS[kind]} detail={detail} />;
}

const columnsOf = (isLinked: boolean): Column<LedgerEntry>[] => [
  { title: "For", kind: "main", cell: (entry) => subject(entry, isLinked) },
  { title: "Kind", cell: (entry) => <Status value={entry.kind} /> },
  {
    title: "Amount",
    kind: "number",
    cell: ({ amount }) =>
      amount > 0 ? (
        <span class="good toned">+{count(amount)}</span>
      ) : (
        `${amount < 0 ? "−" : ""}${count(Math.abs(amount))}`
      ),
  },
  { title: "Balance", kind: "number", cell: (entry) => count(entry.balance) },
  { title: "When", kind: "number", cell: (entry) => <Time at={entry.createdAt} /> },
];

async function setThreshold(): Promise<void> {
  const { lowBalanceThreshold } = await api.account.get();
  const hint =
    "Under this, the overview warns and webhooks get balance.low. Empty: a tenth of the balance after the last top-up.";
  openDialog({
    title: "Low balance alert",
    action: "Save",
    body: <NumberInput label="Credits" name="threshold" initial={lowBalanceThreshold} hint={hint} />,
    submit: (form) =>
      api.account.update({ lowBalanceThreshold: numberOf(form, "threshold") ?? null }).then(() => "Alert saved"),
  });
}

/** The signed-in account's entries, or for the operator, the given one's. */
export function LedgerTable({ accountId }: { accountId?: string }): VNode {
  const pages = usePages(
    (page) => (accountId ? api.admin.accounts.ledger(accountId, page) : api.ledger(page)),
    null,
    30_000,
  );
  const empty = (
    <Empty icon="receipt" title="No entries yet">
      Credits, charges and refunds appear here.
    </Empty>
  );
  return (
    <Card flush>
      <PagedTable label="Ledger entries" pages={pages} columns={columnsOf(!accountId)} empty={empty} />
    </Card>
  );
}

export function Ledger(): VNode {
  return (
    <Page
      title="Ledger"
      about="Every change to the balance. Work is charged when accepted, and refunded if it fails, within the daily limit of refunds."
      actions={
        <Button needs="manage" onClick={setThreshold}>
          Low balance alert
        </Button>
      }
    >
      <LedgerTable />
    </Page>
  );
}
