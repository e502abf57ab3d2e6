// The dialogs that move an account's credits, cancel its work or delete it.
import type { AccountSummary } from "../../../protocol/accounts.ts";
import { randomHex } from "../../../protocol/encoding.ts";
import { api } from "../../lib/api.ts";
import { count, plural } from "../../lib/format.ts";
import { numberOf, textOf } from "../../lib/forms.ts";
import { redirect } from "../../lib/router.ts";
import { recheckSignIn, signedIn } from "../../lib/sign-in.ts";
import { confirmStep, openDialog } from "../../ui/dialog.tsx";
import { Input, NumberInput } from "../../ui/fields.tsx";

const describeBalance = ({ balance, owed }: { balance: number; owed?: number }): string =>
  `The balance is ${count(balance)}${owed ? `, and ${count(owed)} is owed` : ""}.`;

interface Transfer {
  title: string;
  action: string;
  danger?: boolean;
  amountHint: string;
  send(request: { amount: number; reference: string }): Promise<string>;
}

function askForTransfer({ amountHint, send, ...dialog }: Transfer): void {
  // Made before the first try, so that sending the form again after a lost answer changes nothing.
  const reference = `manual-${randomHex(6)}`;
  openDialog({
    ...dialog,
    body: (
      <>
        <NumberInput label="Amount" name="amount" min={1} hint={amountHint} required />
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
    submit: (form) => send({ amount: numberOf(form, "amount") ?? 0, reference: textOf(form, "reference") }),
  });
}

export function addCredits({ id, name }: AccountSummary): void {
  askForTransfer({
    title: `Add credits to ${name}`,
    action: "Add credits",
    amountHint: "Whatever the account owes is paid first.",
    async send(request) {
      const after = await api.admin.accounts.addCredits(id, request);
      return `${after.applied ? "Credits added" : "That reference was credited before"}. ${describeBalance(after)}`;
    },
  });
}

export function takeCredits({ id, name }: AccountSummary): void {
  askForTransfer({
    title: `Take credits from ${name}`,
    action: "Take credits",
    danger: true,
    amountHint: "What the balance does not hold is owed, and paid from later credits.",
    async send(request) {
      const after = await api.admin.accounts.debit(id, request);
      return `${after.applied ? "Credits taken" : "That reference was debited before"}. ${describeBalance(after)}`;
    },
  });
}

export function cancelWork({ id, name }: AccountSummary): void {
  confirmStep({
    title: `Cancel all work of ${name}?`,
    body: "Its tasks are cancelled and refunded, and its sessions close. Unless it is suspended, it can send more.",
    action: "Cancel its work",
    async submit() {
      const { tasks, sessions, more } = await api.admin.accounts.cancel(id);
      const done = `Cancelled ${plural(tasks, "task")} and closed ${plural(sessions, "session")}.`;
      if (more) throw new Error(`${done} Some work has not ended yet: press the button again.`);
      return done;
    },
  });
}

export function deleteAccount({ id, name }: AccountSummary): void {
  openDialog({
    title: `Delete ${name}?`,
    action: "Delete for good",
    danger: true,
    body: (
      <>
        <p class="muted">
          Its work is cancelled. Its keys, history, results, profiles and webhooks are erased, and its balance is lost.
          Only anonymous ledger totals stay.
        </p>
        <Input label="Type its name or id to confirm" name="confirm" required />
      </>
    ),
    async submit(form) {
      if (![name, id].includes(textOf(form, "confirm"))) throw new Error("That is not this account's name or id.");
      const { erased } = await api.admin.accounts.delete(id);
      redirect("/operator/accounts");
      if (id === signedIn.get()?.customer?.accountId) recheckSignIn();
      return erased ? "Account deleted" : "Account deleted. Erasing its data goes on in the background";
    },
  });
}
