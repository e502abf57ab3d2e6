import type { VNode } from "preact";
import type { AccountSummary } from "../../../protocol/accounts.ts";
import { randomHex } from "../../../protocol/encoding.ts";
import { api } from "../../lib/api.ts";
import { count, NONE } from "../../lib/format.ts";
import { numberOf, textOf } from "../../lib/forms.ts";
import { usePages } from "../../lib/queries.ts";
import { href } from "../../lib/router.ts";
import { Button } from "../../ui/button.tsx";
import { openDialog } from "../../ui/dialog.tsx";
import { Input, NumberInput, Select } from "../../ui/fields.tsx";
import { Card, Page } from "../../ui/layout.tsx";
import { Empty } from "../../ui/states.tsx";
import { type Column, PagedTable } from "../../ui/table.tsx";
import { Named, Status, Time } from "../../ui/values.tsx";
import { keySecret } from "../keys.tsx";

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
        <div class="fields">
          <NumberInput label="Credits" name="credits" initial={1000} required />
          <Select label="Plan" name="plan" options={plans} />
        </div>
      </>
    ),
    async submit(form) {
      const request = {
        name: textOf(form, "name"),
        credits: numberOf(form, "credits"),
        plan: textOf(form, "plan") || undefined,
      };
      return keySecret("Account created", (await api.admin.accounts.create(request)).key);
    },
  });
}

export function addCredits({ id, name }: AccountSummary): void {
  // Made before the first try, so that sending the form again after a lost answer adds nothing.
  const reference = `manual-${randomHex(6)}`;
  openDialog({
    title: `Add credits to ${name}`,
    action: "Add credits",
    body: (
      <>
        <NumberInput label="Amount" name="amount" min={1} hint="Credits cannot be taken back." required />
        <Input
          label="Reference"
          name="reference"
          defaultValue={reference}
          hint="Shown in the customer's ledger. Each reference counts once."
          maxLength={200}
          required
        />
      </>
    ),
    async submit(form) {
      const request = { amount: numberOf(form, "amount") ?? 0, reference: textOf(form, "reference") };
      const { applied, balance } = await api.admin.accounts.addCredits(id, request);
      return `${applied ? "Credits added" : "That reference was credited before"}. The balance is ${count(balance)}.`;
    },
  });
}

const COLUMNS: Column<AccountSummary>[] = [
  {
    title: "Account",
    kind: "main",
    cell: ({ id, name }) => <Named name={name} to={href(`/operator/accounts/${id}`)} detail={id} />,
  },
  { title: "Status", cell: (account) => <Status value={account.status} /> },
  { title: "Plan", cell: (account) => account.plan ?? NONE },
  { title: "Balance", kind: "number", cell: (account) => count(account.balance) },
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

export function Accounts(): VNode {
  const pages = usePages(api.admin.accounts.list, null, 30_000);
  const empty = (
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
      <Card flush>
        <PagedTable label="Accounts" pages={pages} columns={COLUMNS} empty={empty} />
      </Card>
    </Page>
  );
}
