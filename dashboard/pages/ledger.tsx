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

function subject({ taskId, sessionId, reference }: LedgerEntry): VNode {
  if (taskId) return <Named name="Task" detail={<code>{taskId}</code>} to={href(`/tasks/${taskId}`)} />;
  if (sessionId) return <Named name="Session" detail={<code>{sessionId}</code>} to={href(`/sessions/${sessionId}`)} />;
  return <Named name="Credits added" detail={reference} />;
}

const COLUMNS: Column<LedgerEntry>[] = [
  { title: "For", kind: "main", cell: subject },
  { title: "Kind", cell: (entry) => <Status value={entry.kind} /> },
  {
    title: "Amount",
    kind: "number",
    cell: ({ amount }) =>
      amount > 0 ? <span class="good toned">+{count(amount)}</span> : `−${count(Math.abs(amount))}`,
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

export function Ledger(): VNode {
  const pages = usePages(api.ledger, null, 30_000);
  const empty = (
    <Empty icon="receipt" title="No entries yet">
      Credits, charges and refunds appear here.
    </Empty>
  );
  return (
    <Page
      title="Ledger"
      about="Every change to the balance. Work is charged when accepted, and refunded if it fails."
      actions={
        <Button needs="manage" onClick={setThreshold}>
          Low balance alert
        </Button>
      }
    >
      <Card flush>
        <PagedTable label="Ledger entries" pages={pages} columns={COLUMNS} empty={empty} />
      </Card>
    </Page>
  );
}
