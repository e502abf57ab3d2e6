import type { VNode } from "preact";
import type { Key, Scope } from "../../protocol/accounts.ts";
import { api } from "../lib/api.ts";
import { count, DAY_MS } from "../lib/format.ts";
import { numberOf, textOf } from "../lib/forms.ts";
import { keysOf } from "../lib/labels.ts";
import { usePages } from "../lib/queries.ts";
import { can, checkSignIn, signedIn, signIn } from "../lib/sign-in.ts";
import { Button } from "../ui/button.tsx";
import { confirmStep, openDialog, type Secret } from "../ui/dialog.tsx";
import { Check, Group, Input, NumberInput, Select } from "../ui/fields.tsx";
import { Card, Page } from "../ui/layout.tsx";
import { type Column, PagedTable } from "../ui/table.tsx";
import { Named, Status, Tags, Time } from "../ui/values.tsx";

const SCOPES: Record<Scope, string> = {
  run: "Start and cancel work, and read its own",
  read: "See all of the account",
  manage: "Change keys, webhooks and profiles",
};
const LIFETIMES = {
  1: "In a day",
  7: "In 7 days",
  30: "In 30 days",
  90: "In 90 days",
  365: "In a year",
};

export const keySecret = (title: string, value: string): Secret => ({
  title,
  value,
  label: "the key",
  note: "Copy the key now. It is shown once, and cannot be looked up later.",
});

const isOwn = (key: Key): boolean => key.id === signedIn.get()?.customer?.keyId;

function statusOf({ revokedAt, expiresAt }: Key): string {
  if (revokedAt) return "revoked";
  return expiresAt && Date.parse(expiresAt) <= Date.now() ? "expired" : "active";
}

/** What a new key leaves out, it inherits from the one that is signed in. */
async function ownKey(): Promise<Key | undefined> {
  for await (const key of api.keys.list({ limit: 1000 })) if (isOwn(key)) return key;
}

/** A key cannot outlive the one that makes it. */
function lifetimesWithin(expiresAt: string | null | undefined): Record<string, string> {
  if (!expiresAt) return { "": "Never", ...LIFETIMES };
  const daysLeft = (Date.parse(expiresAt) - Date.now()) / DAY_MS;
  const shorter = Object.entries(LIFETIMES).filter(([days]) => Number(days) < daysLeft);
  return { "": "With your key", ...Object.fromEntries(shorter) };
}

async function createKey(): Promise<void> {
  const own = await ownKey();
  openDialog({
    title: "Create a key",
    action: "Create",
    body: (
      <>
        <Input label="Name" name="name" placeholder="Production" maxLength={200} required />
        <Group legend="Scopes">
          {keysOf(SCOPES).map((scope) => (
            <Check
              key={scope}
              label={scope}
              hint={SCOPES[scope]}
              name="scopes"
              value={scope}
              disabled={!can(scope)}
              defaultChecked={can(scope) && scope !== "manage"}
            />
          ))}
        </Group>
        <div class="fields">
          <Select label="Expires" name="days" options={lifetimesWithin(own?.expiresAt)} />
          <NumberInput label="Credit limit" name="creditLimit" placeholder={String(own?.creditLimit ?? "None")} />
        </div>
      </>
    ),
    async submit(form) {
      const days = numberOf(form, "days");
      const scopes = form.getAll("scopes") as Scope[];
      if (scopes.length === 0) throw new Error("Choose at least one scope.");
      const { key } = await api.keys.create({
        name: textOf(form, "name"),
        scopes,
        expiresAt: days ? new Date(Date.now() + days * DAY_MS).toISOString() : undefined,
        creditLimit: numberOf(form, "creditLimit"),
      });
      return keySecret("Key created", key);
    },
  });
}

function rotateKey(key: Key): void {
  confirmStep({
    title: `Rotate ${key.name}?`,
    body: "It gets a new secret, and the old one stops working at once.",
    action: "Rotate",
    async submit() {
      const rotated = await api.keys.rotate(key.id);
      // If this fails the user signs in again by hand, for which they must see the new key.
      if (isOwn(key)) await signIn(rotated.key).catch(() => {});
      return keySecret("Key rotated", rotated.key);
    },
  });
}

function revokeKey(key: Key): void {
  confirmStep({
    title: `Revoke ${key.name}?`,
    body: `It stops working at once, for good.${isOwn(key) ? " You signed in with this key, so you will be signed out." : ""}`,
    action: "Revoke",
    async submit() {
      await api.keys.revoke(key.id);
      if (isOwn(key)) await checkSignIn();
      return "Key revoked";
    },
  });
}

const COLUMNS: Column<Key>[] = [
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
  { title: "Created", cell: (key) => <Time at={key.createdAt} /> },
  { title: "Expires", cell: (key) => <Time at={key.expiresAt} otherwise="Never" /> },
  {
    title: "Actions",
    kind: "actions",
    cell: (key) =>
      statusOf(key) === "active" && (
        <>
          <Button look="quiet" needs="manage" label={`Rotate ${key.name}`} onClick={() => rotateKey(key)}>
            Rotate
          </Button>
          <Button look="quiet danger" needs="manage" label={`Revoke ${key.name}`} onClick={() => revokeKey(key)}>
            Revoke
          </Button>
        </>
      ),
  },
];

export function Keys(): VNode {
  const pages = usePages((page) => api.keys.list(page));
  return (
    <Page
      title="API keys"
      about="Give each program its own key, with only the scopes it needs."
      actions={
        <Button look="primary" icon="plus" needs="manage" onClick={createKey}>
          Create key
        </Button>
      }
    >
      <Card flush>
        <PagedTable label="Keys" pages={pages} columns={COLUMNS} />
      </Card>
    </Page>
  );
}
