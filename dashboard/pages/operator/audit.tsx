import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Audit } from "../../../protocol/admin.ts";
import { api } from "../../lib/api.ts";
import { plural, words } from "../../lib/format.ts";
import { useAction } from "../../lib/queries.ts";
import type { Params } from "../../lib/router.ts";
import { Button } from "../../ui/button.tsx";
import { Card, Page } from "../../ui/layout.tsx";
import { Empty, ErrorNotice, Loading, Notice } from "../../ui/states.tsx";
import { type Column, Table } from "../../ui/table.tsx";

const COLUMNS: Column<Audit["problems"][number]>[] = [
  {
    title: "Problem",
    kind: "main",
    cell: ({ message, id }) => (
      <div class="problem">
        {message}
        <small>{id}</small>
      </div>
    ),
  },
  { title: "Check", cell: ({ check }) => words(check) },
];

function Findings({ audit, accountId }: { audit?: Audit; accountId?: string }): VNode {
  if (!audit) {
    return (
      <Empty icon="shield" title="Not run yet">
        {accountId
          ? "It reads every row of this account."
          : "It reads every row. On a large database, start it from an account's page instead."}
      </Empty>
    );
  }
  if (audit.ok)
    return (
      <Empty icon="check" title="Everything adds up">
        Every balance equals its ledger, all work matches its charges, and nothing is overdue.
      </Empty>
    );
  return (
    <>
      <Notice tone="bad">The audit found {plural(audit.problems.length, "problem")}.</Notice>
      <Table label="Problems" columns={COLUMNS} rows={audit.problems} />
    </>
  );
}

/** It runs only when asked, because it holds the database while it reads. */
export function AuditPage({ params: { accountId } }: { params: Params }): VNode {
  const [last, setLast] = useState<{ audit: Audit; accountId?: string }>();
  const { busy, error, run } = useAction();
  async function start(): Promise<void> {
    setLast(undefined);
    setLast({ audit: await api.admin.audit({ accountId }), accountId });
  }
  const about = `Checks balances against the ledger, and work against its charges${accountId ? `, for ${accountId}` : ""}.`;
  return (
    <Page
      title="Audit"
      about={about}
      actions={
        <Button look="primary" onClick={() => run(start)}>
          Run audit
        </Button>
      }
    >
      <ErrorNotice error={error} />
      <Card flush>
        <div aria-live="polite">
          {busy ? (
            <Loading />
          ) : (
            <Findings audit={last?.accountId === accountId ? last?.audit : undefined} accountId={accountId} />
          )}
        </div>
      </Card>
    </Page>
  );
}
