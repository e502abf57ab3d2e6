import type { VNode } from "preact";
import type { Account } from "../../../protocol/accounts.ts";
import type { AccountPatch } from "../../../protocol/admin.ts";
import { api } from "../../lib/api.ts";
import { count, fullTime } from "../../lib/format.ts";
import { numberOf, textOf } from "../../lib/forms.ts";
import { keysOf, LIMITS } from "../../lib/labels.ts";
import { refresh, useQuery } from "../../lib/queries.ts";
import { href, type Params } from "../../lib/router.ts";
import { checkSignIn, signedIn } from "../../lib/sign-in.ts";
import { Button } from "../../ui/button.tsx";
import { confirmStep, openDialog } from "../../ui/dialog.tsx";
import { Check, Input, NumberInput, Select } from "../../ui/fields.tsx";
import { Card, Facts, Page } from "../../ui/layout.tsx";
import { LimitsInUse } from "../../ui/limits-in-use.tsx";
import { Loaded } from "../../ui/states.tsx";
import { toast } from "../../ui/toast.tsx";
import { Status } from "../../ui/values.tsx";
import { keySecret } from "../keys/keys.tsx";
import { AccountHistory } from "./account-history.tsx";
import { addCredits, cancelWork, deleteAccount, takeCredits } from "./account-steps.tsx";
import { planOptions } from "./accounts.tsx";

async function update({ id }: Account, changes: AccountPatch, done: string): Promise<string> {
  await api.admin.accounts.update(id, changes);
  if (id === signedIn.get()?.customer?.accountId) await checkSignIn();
  return done;
}

async function edit(account: Account): Promise<void> {
  const plans = await planOptions();
  openDialog({
    title: "Edit account",
    action: "Save",
    body: (
      <>
        <Input label="Name" name="name" defaultValue={account.name} maxLength={200} required />
        <Input label="Email" name="email" inputMode="email" defaultValue={account.email ?? ""} maxLength={254} />
        <Select label="Plan" name="plan" value={account.plan} options={plans} />
      </>
    ),
    submit(form) {
      const plan = textOf(form, "plan") || null;
      return update(
        account,
        {
          name: textOf(form, "name"),
          email: textOf(form, "email") || null,
          plan: plan === account.plan ? undefined : plan,
        },
        "Account saved",
      );
    },
  });
}

function editLimits(account: Account): void {
  openDialog({
    title: "Change limits",
    action: "Save",
    body: (
      <>
        <p class="muted">A limit that you fill in overrides the plan's for this account.</p>
        <div class="fields">
          {keysOf(LIMITS).map((name) => (
            <NumberInput key={name} label={LIMITS[name]} name={name} placeholder={String(account.limits[name])} />
          ))}
        </div>
        <Check label="Remove every override instead" name="reset" />
      </>
    ),
    submit(form) {
      const limits = Object.fromEntries(keysOf(LIMITS).map((name) => [name, numberOf(form, name)]));
      return update(account, { limits: form.has("reset") ? null : limits }, "Limits saved");
    },
  });
}

function issueKey({ id, name }: Account): void {
  openDialog({
    title: `Issue a key for ${name}?`,
    body: <p class="muted">It has every scope, for a customer who has lost theirs. Their other keys keep working.</p>,
    action: "Issue",
    submit: async () => keySecret("Key issued", (await api.admin.accounts.issueKey(id)).key),
  });
}

async function toggleSuspension(account: Account): Promise<void> {
  if (account.status === "suspended") {
    toast(await update(account, { status: "active" }, "Account reactivated"));
    return refresh();
  }
  confirmStep({
    title: `Suspend ${account.name}?`,
    body: "Its keys are refused and its sessions close. Tasks that were paid for still run, until you cancel its work.",
    action: "Suspend",
    submit: () => update(account, { status: "suspended" }, "Account suspended"),
  });
}

function Details({ account }: { account: Account }): VNode {
  const facts = {
    Balance: <b>{count(account.balance)} credits</b>,
    Owed: account.owed > 0 && <b>{count(account.owed)} credits</b>,
    Email: account.email,
    "Low under": `${count(account.lowBalanceThreshold)} credits`,
    Plan: account.plan ?? "None",
    Created: fullTime(account.createdAt),
    Books: <a href={href("/operator/audit", { accountId: account.id })}>Audit this account</a>,
  };
  return (
    <div class="columns roomy">
      <Card title="Details" actions={<Button onClick={() => edit(account)}>Edit</Button>}>
        <Facts facts={facts} />
        <div class="row wrap">
          <Button onClick={() => takeCredits(account)}>Take credits</Button>
          <Button onClick={() => cancelWork(account)}>Cancel work</Button>
          <Button onClick={() => deleteAccount(account)}>Delete account</Button>
        </div>
      </Card>
      <Card title="Limits in use" actions={<Button onClick={() => editLimits(account)}>Change limits</Button>}>
        <LimitsInUse account={account} />
      </Card>
    </div>
  );
}

export function AccountPage({ id, params }: { id: string; params: Params }): VNode {
  const query = useQuery(() => api.admin.accounts.get(id), id, 10_000);
  const account = query.data;
  const actions = account && (
    <>
      <Button onClick={() => toggleSuspension(account)}>
        {account.status === "active" ? "Suspend" : "Reactivate"}
      </Button>
      <Button onClick={() => issueKey(account)}>Issue key</Button>
      <Button look="primary" icon="plus" onClick={() => addCredits(account)}>
        Add credits
      </Button>
    </>
  );
  return (
    <Page
      title={account?.name ?? "Account"}
      parent={{ path: "/operator/accounts", title: "Accounts" }}
      badge={account && <Status value={account.status} />}
      about={<code>{id}</code>}
      actions={actions}
    >
      <Loaded query={query}>{(loaded) => <Details account={loaded} />}</Loaded>
      {account && <AccountHistory accountId={id} params={params} />}
    </Page>
  );
}
