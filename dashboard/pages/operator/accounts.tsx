import type { VNode } from "preact";
import type { AccountSummary } from "../../../protocol/accounts.ts";
import { api } from "../../lib/api.ts";
import { count, NONE } from "../../lib/format.ts";
import { numberOf, textOf } from "../../lib/forms.ts";
import { filled, usePages } from "../../lib/queries.ts";
import { href, type Params, setParams } from "../../lib/router.ts";
import { Button } from "../../ui/button.tsx";
import { openDialog } from "../../ui/dialog.tsx";
import { Input, NumberInput, Select } from "../../ui/fields.tsx";
import { Card, Page } from "../../ui/layout.tsx";
import { SearchBox } from "../../ui/search-box.tsx";
import { Empty } from "../../ui/states.tsx";
import { type Column, PagedTable } from "../../ui/table.tsx";
import { Named, Status, Time } from "../../ui/values.tsx";
import { keySecret } from "../keys/keys.tsx";
import { addCredits } from "./account-steps.tsx";

export async function planOptions(): Promise<Record<string, string>> {
  const { plans } = await api.admin.settings.get();
  return { "": "No plan", ...Object.fromEntries(Object.keys(plans).map((name) => [name, name])) };
}

async function createAccount(): Promise<void> {
  const plans = await planOptions();
  openDialog({
    title: "Create an account",
    action: "Create",
    body: (
      <>
        <Input label="Name" name="name" maxLength={200} required />
        <Input label="Email" name="email" inputMode="email" maxLength={254} />
        <div class="fields">
          <NumberInput label="Credits" name="credits" initial={1000} required />
          <Select label="Plan" name="plan" options={plans} />
        </div>
      </>
    ),
    async submit(form) {
      const request = {
        name: textOf(form, "name"),
        email: textOf(form, "email") || undefined,
        credits: numberOf(form, "credits"),
        plan: textOf(form, "plan") || undefined,
      };
      return keySecret("Account created", (await api.admin.accounts.create(request)).key);
    },
  });
}

const COLUMNS: Column<AccountSummary>[] = [
  {
    title: "Account",
    kind: "main",
    cell: ({ id, name, email }) => <Named name={name} to={href(`/operator/accounts/${id}`)} detail={email ?? id} />,
  },
  { title: "Status", cell: (account) => <Status value={account.status} /> },
  { title: "Plan", cell: (account) => account.plan ?? NONE },
  { title: "Balance", kind: "number", cell: (account) => count(account.balance) },
  { title: "Owed", kind: "number", cell: ({ owed }) => (owed > 0 ? count(owed) : NONE) },
  { title: "Created", cell: (account) => <Time at={account.createdAt} /> },
  {
    title: "Actions",
    kind: "actions",
    cell: (account) => (
      <Button look="quiet" label={`Add credits to ${account.name}`} onClick={() => addCredits(account)}>
        Add credits
      </Button>
    ),
  },
];

export function Accounts({ params: { q } }: { params: Params }): VNode {
  const load = filled((page) => api.admin.accounts.list({ ...page, q }));
  const pages = usePages(load, q, 30_000, Boolean(q));
  const empty = q ? (
    <Empty icon="search" title={pages.next ? "No match so far" : "No account matches"} />
  ) : (
    <Empty icon="building" title="No accounts yet">
      Create one to get its first API key.
    </Empty>
  );
  return (
    <Page
      title="Accounts"
      about="Your customers, with their credits and plans."
      actions={
        <Button look="primary" icon="plus" onClick={createAccount}>
          Create account
        </Button>
      }
    >
      <search class="filters">
        <SearchBox
          placeholder="An id, or a part of a name or email"
          maxLength={254}
          value={q}
          onSearch={(text) => setParams({ q: text })}
        />
      </search>
      <Card flush>
        <PagedTable label="Accounts" pages={pages} columns={COLUMNS} empty={empty} />
      </Card>
    </Page>
  );
}
