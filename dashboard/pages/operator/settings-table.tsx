import type { VNode } from "preact";
import type { Settings } from "../../../protocol/settings.ts";
import { api } from "../../lib/api.ts";
import { count } from "../../lib/format.ts";
import { numberOf, textOf } from "../../lib/forms.ts";
import { Button } from "../../ui/button.tsx";
import { confirmStep, openDialog } from "../../ui/dialog.tsx";
import { Input, NumberInput } from "../../ui/fields.tsx";
import { Card } from "../../ui/layout.tsx";
import { type Column, Table } from "../../ui/table.tsx";
import { Named } from "../../ui/values.tsx";

type Numbers = Record<string, number | undefined>;
type Entry = [name: string, numbers: Numbers];

/** A setting that maps names to a few optional numbers. */
export interface TableSetting {
  field: "plans" | "domainPrices";
  title: string;
  about: string;
  noun: string;
  nameLabel: string;
  /** A typed name as the gateway will store it. */
  canonical?(name: string): string;
  labels: Record<string, string>;
  /** What follows from deleting an entry. */
  warning: string;
}

/** The API replaces the whole map, so it is read again first: someone else may have changed another entry. */
async function save(
  { field, noun }: TableSetting,
  name: string,
  numbers: Numbers | null,
  isNew = false,
): Promise<void> {
  const entries = new Map<string, Numbers>(Object.entries((await api.admin.settings.get())[field]));
  if (isNew && entries.has(name)) throw new Error(`There is a ${noun} for ${name} already. Edit that one.`);
  if (numbers) entries.set(name, numbers);
  else entries.delete(name);
  await api.admin.settings.update({ [field]: Object.fromEntries(entries) });
}

function edit(setting: TableSetting, [name, numbers]: Entry): void {
  const { noun, nameLabel, labels, canonical = String } = setting;
  openDialog({
    title: name ? `Edit ${name}` : `Add a ${noun}`,
    action: "Save",
    body: (
      <>
        {!name && <Input label={nameLabel} name="name" required />}
        <div class="fields">
          {Object.entries(labels).map(([key, label]) => (
            <NumberInput key={key} label={label} name={key} initial={numbers[key]} placeholder="Default" />
          ))}
        </div>
      </>
    ),
    async submit(form) {
      const given = Object.fromEntries(Object.keys(labels).map((key) => [key, numberOf(form, key)]));
      await save(setting, name || canonical(textOf(form, "name")), given, !name);
      return `The ${noun} was saved`;
    },
  });
}

function remove(setting: TableSetting, name: string): void {
  confirmStep({
    title: `Delete the ${setting.noun} ${name}?`,
    body: setting.warning,
    action: "Delete",
    submit: () => save(setting, name, null).then(() => `The ${setting.noun} was deleted`),
  });
}

export function SettingsTable({ setting, settings }: { setting: TableSetting; settings: Settings }): VNode {
  const { field, title, about, noun, nameLabel, labels } = setting;
  const columns: Column<Entry>[] = [
    { title: nameLabel, kind: "main", cell: ([name]) => <Named name={name} /> },
    ...Object.entries(labels).map(
      ([key, label]): Column<Entry> => ({
        title: label,
        kind: "number",
        cell: ([, { [key]: value }]) => (value === undefined ? <span class="muted">Default</span> : count(value)),
      }),
    ),
    {
      title: "Actions",
      kind: "actions",
      cell: (entry) => (
        <>
          <Button look="quiet" label={`Edit ${entry[0]}`} onClick={() => edit(setting, entry)}>
            Edit
          </Button>
          <Button look="quiet danger" label={`Delete ${entry[0]}`} onClick={() => remove(setting, entry[0])}>
            Delete
          </Button>
        </>
      ),
    },
  ];
  return (
    <Card
      title={title}
      about={about}
      actions={
        <Button icon="plus" onClick={() => edit(setting, ["", {}])}>
          Add {noun}
        </Button>
      }
      flush
    >
      <Table label={title} columns={columns} rows={Object.entries(settings[field])} />
    </Card>
  );
}
