import type { VNode } from "preact";
import { joinVariables } from "../../../protocol/node-setup.ts";
import type { Enrolment } from "../../../protocol/nodes.ts";
import { api } from "../../lib/api.ts";
import { count, shellQuote } from "../../lib/format.ts";
import { textOf } from "../../lib/forms.ts";
import { usePages } from "../../lib/queries.ts";
import { Button } from "../../ui/button.tsx";
import { openDialog, type Secret } from "../../ui/dialog.tsx";
import { Check, Input } from "../../ui/fields.tsx";
import { Card } from "../../ui/layout.tsx";
import { type Column, PagedTable } from "../../ui/table.tsx";
import { Named, Time } from "../../ui/values.tsx";

const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;

function joinCommand(title: string, note: string, variables: [string, string][]): Secret {
  const advice = LOOPBACK.test(location.hostname)
    ? " On another machine, put in an address that reaches this gateway."
    : "";
  const lines = variables.map(([name, value]) => `${name}=${shellQuote(value)} \\\n`);
  return { title, label: "the join command", value: `${lines.join("")}foxgate node`, note: note + advice };
}

const PoolField = (): VNode => (
  <Input
    label="Pool"
    name="pool"
    defaultValue="default"
    hint="Tasks choose a pool by name. A new name starts a new pool."
    required
  />
);

export function addNode(): void {
  openDialog({
    title: "Add a node",
    action: "Add",
    body: (
      <>
        <Input label="Name" name="name" placeholder="frankfurt-1" maxLength={200} required />
        <PoolField />
      </>
    ),
    async submit(form) {
      const node = await api.admin.nodes.create({ name: textOf(form, "name"), pool: textOf(form, "pool") });
      const note = "Run this on the machine that is to join. It holds the node's token, which is shown once.";
      return joinCommand("Node added", note, joinVariables(location.origin, "FOXGATE_NODE_TOKEN", node));
    },
  });
}

function createEnrolment(): void {
  openDialog({
    title: "Create an enrolment token",
    action: "Create",
    body: (
      <>
        <Input label="Name" name="name" placeholder="frankfurt-cluster" maxLength={200} />
        <PoolField />
      </>
    ),
    async submit(form) {
      const request = { name: textOf(form, "name") || undefined, pool: textOf(form, "pool") };
      const enrolment = await api.admin.enrolments.create(request);
      const note = "Run this on each machine that is to join. It holds the token, which is shown once.";
      return joinCommand("Token created", note, joinVariables(location.origin, "FOXGATE_ENROL_TOKEN", enrolment));
    },
  });
}

function revoke({ id, name }: Enrolment): void {
  openDialog({
    title: `Revoke ${name ?? "this token"}?`,
    action: "Revoke",
    danger: true,
    body: (
      <>
        <p class="muted">It registers no more nodes. Those that it has registered have tokens of their own.</p>
        <Check label="Revoke those nodes too" name="nodes" />
      </>
    ),
    submit: (form) => api.admin.enrolments.revoke(id, { nodes: form.has("nodes") }).then(() => "Token revoked"),
  });
}

const COLUMNS: Column<Enrolment>[] = [
  { title: "Token", kind: "main", cell: ({ id, name }) => <Named name={name ?? id} detail={name && id} /> },
  { title: "Pool", cell: (enrolment) => enrolment.pool },
  { title: "Nodes", kind: "number", cell: (enrolment) => count(enrolment.nodes) },
  { title: "Created", cell: (enrolment) => <Time at={enrolment.createdAt} /> },
  {
    title: "Actions",
    kind: "actions",
    cell: (enrolment) => (
      <Button look="quiet danger" label={`Revoke ${enrolment.name ?? enrolment.id}`} onClick={() => revoke(enrolment)}>
        Revoke
      </Button>
    ),
  },
];

export function Enrolments(): VNode {
  const pages = usePages(api.admin.enrolments.list, null, 30_000);
  return (
    <Card
      title="Enrolment tokens"
      about="Each lets machines join one pool by themselves, and can do nothing else"
      actions={<Button onClick={createEnrolment}>Create token</Button>}
      flush
    >
      <PagedTable label="Enrolment tokens" pages={pages} columns={COLUMNS} empty={<p class="blank">None yet.</p>} />
    </Card>
  );
}
