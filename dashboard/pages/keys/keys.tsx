import type { VNode } from "preact";
import type { Key, Scope } from "../../../protocol/accounts.ts";
import { api } from "../../lib/api.ts";
import { count, DAY_MS, plural } from "../../lib/format.ts";
import { numberOf, textOf } from "../../lib/forms.ts";
import { keysOf } from "../../lib/labels.ts";
import { can, checkSignIn, signIn } from "../../lib/sign-in.ts";
import { Button } from "../../ui/button.tsx";
import { confirmStep, openDialog, type Secret } from "../../ui/dialog.tsx";
import { Check, Group, Input, NumberInput, Select } from "../../ui/fields.tsx";
import { Page } from "../../ui/layout.tsx";
import { activeDescendants, allKeys, isOwn, statusOf } from "./family.ts";
import { KeyTable } from "./table.tsx";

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

/** A key cannot outlive the one that makes it. */
function lifetimesWithin(expiresAt: string | null | undefined): Record<string, string> {
  if (!expiresAt) return { "": "Never", ...LIFETIMES };
  const daysLeft = (Date.parse(expiresAt) - Date.now()) / DAY_MS;
  const shorter = Object.entries(LIFETIMES).filter(([days]) => Number(days) < daysLeft);
  return { "": "With your key", ...Object.fromEntries(shorter) };
}

async function createKey(): Promise<void> {
  // What a new key leaves out, it inherits from the one that is signed in.
  const own = (await allKeys()).find(isOwn);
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

const NAMED_KEYS = 5;

/** Ticked, unless that would also revoke the key that is signed in: an owner who retires an old key must not be locked out. */
function DescendantsChoice({ descendants, areLast }: { descendants: Key[]; areLast: boolean }): VNode {
  const names = descendants.slice(0, NAMED_KEYS).map(({ name }) => name);
  const more = descendants.length > NAMED_KEYS ? ` and ${count(descendants.length - NAMED_KEYS)} more` : "";
  const holdsOwn = descendants.some(isOwn);
  const found = descendants.length > 0 ? `Now: ${names.join(", ")}${more}.` : "It has minted none that still work.";
  const hint = [
    found,
    holdsOwn && "You signed in with one of them, so this would sign you out.",
    areLast && "No key would be left, and only the operator could issue another.",
  ]
    .filter(Boolean)
    .join(" ");
  return <Check label="Also revoke every key that it minted" hint={hint} name="all" defaultChecked={!holdsOwn} />;
}

async function revokeKey(key: Key): Promise<void> {
  const all = await allKeys();
  const descendants = activeDescendants(key, all);
  const others = all.filter((one) => one.id !== key.id && statusOf(one) === "active");
  openDialog({
    title: `Revoke ${key.name}?`,
    action: "Revoke",
    danger: true,
    body: (
      <>
        <p class="muted">
          It stops working at once, for good.{isOwn(key) && " You signed in with this key, so you will be signed out."}
        </p>
        <DescendantsChoice
          descendants={descendants}
          areLast={others.length > 0 && others.length === descendants.length}
        />
      </>
    ),
    async submit(form) {
      const { revokedDescendants } = await api.keys.revoke(key.id, { descendants: form.has("all") });
      if ([key, ...descendants].some(isOwn)) await checkSignIn();
      return revokedDescendants > 0 ? `Key revoked, with ${plural(revokedDescendants, "other")}` : "Key revoked";
    },
  });
}

function keyActions(key: Key, all: Key[]): VNode {
  const isActive = statusOf(key) === "active";
  return (
    <>
      {isActive && (
        <Button look="quiet" needs="manage" label={`Rotate ${key.name}`} onClick={() => rotateKey(key)}>
          Rotate
        </Button>
      )}
      {(isActive || activeDescendants(key, all).length > 0) && (
        <Button look="quiet danger" needs="manage" label={`Revoke ${key.name}`} onClick={() => revokeKey(key)}>
          {isActive ? "Revoke" : "Revoke its keys"}
        </Button>
      )}
    </>
  );
}

export function Keys(): VNode {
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
      <KeyTable actions={keyActions} />
    </Page>
  );
}
