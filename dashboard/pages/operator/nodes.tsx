import type { VNode } from "preact";
import type { NodeInfo, PoolInfo } from "../../../protocol/nodes.ts";
import { api } from "../../lib/api.ts";
import { bytes, count, duration, NONE, shellQuote } from "../../lib/format.ts";
import { textOf } from "../../lib/forms.ts";
import { usePages, useQuery } from "../../lib/queries.ts";
import { Button } from "../../ui/button.tsx";
import { confirmStep, openDialog } from "../../ui/dialog.tsx";
import { Input } from "../../ui/fields.tsx";
import { Card, Page } from "../../ui/layout.tsx";
import { Empty, Loaded, Notice } from "../../ui/states.tsx";
import { type Column, PagedTable, Table } from "../../ui/table.tsx";
import { Named, Status, Time } from "../../ui/values.tsx";

const POLL_MS = 5000;
const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;

function addNode(): void {
  openDialog({
    title: "Add a node",
    action: "Add",
    body: (
      <>
        <Input label="Name" name="name" placeholder="frankfurt-1" maxLength={200} required />
        <Input
          label="Pool"
          name="pool"
          defaultValue="default"
          hint="Tasks choose a pool by name. A new name starts a new pool."
          required
        />
      </>
    ),
    async submit(form) {
      const { token } = await api.admin.nodes.create({ name: textOf(form, "name"), pool: textOf(form, "pool") });
      return {
        title: "Node added",
        label: "the join command",
        value: `FOXGATE_URL=${shellQuote(location.origin)} \\\nFOXGATE_NODE_TOKEN=${shellQuote(token)} \\\nfoxgate node`,
        note: `Run this on the machine that is to join. It holds the node's token, which is shown once.${
          LOOPBACK.test(location.hostname) ? " On another machine, put in an address that reaches this gateway." : ""
        }`,
      };
    },
  });
}

function drain({ id, name }: NodeInfo): void {
  confirmStep({
    title: `Drain ${name}?`,
    body: "It takes no new work, finishes what it holds and then stops. It rejoins when it is started again.",
    action: "Drain",
    submit: () => api.admin.nodes.drain(id).then(() => "Node draining"),
  });
}

function revoke({ id, name }: NodeInfo): void {
  confirmStep({
    title: `Revoke ${name}?`,
    body: "Its token stops working for good. Its tasks are taken back and its sessions close.",
    action: "Revoke",
    submit: () => api.admin.nodes.revoke(id).then(() => "Node revoked"),
  });
}

const isPresent = ({ status }: NodeInfo): boolean => status === "online" || status === "draining";

const slotColumn = (title: string, kind: keyof NodeInfo["slots"]): Column<NodeInfo> => ({
  title,
  kind: "number",
  cell: (node) => (isPresent(node) ? `${node.busy[kind]} / ${node.slots[kind]}` : NONE),
});

function engineList({ engines }: NodeInfo): VNode | string {
  if (engines.length === 0) return NONE;
  return (
    <ul>
      {engines.map(({ name, version }) => (
        <li key={name} title={version ?? undefined}>
          {name} <span class="muted">{version?.split(".")[0]}</span>
        </li>
      ))}
    </ul>
  );
}

const NODES: Column<NodeInfo>[] = [
  {
    title: "Node",
    kind: "main",
    cell: ({ name, pool, version }) => <Named name={name} detail={version ? `${pool} · v${version}` : pool} />,
  },
  { title: "Status", cell: (node) => <Status value={node.status} /> },
  { title: "Engines", cell: engineList },
  slotColumn("Browser", "browser"),
  slotColumn("HTTP", "http"),
  slotColumn("Sessions", "session"),
  { title: "Memory", kind: "number", cell: ({ memoryBytes }) => (memoryBytes ? bytes(memoryBytes) : NONE) },
  { title: "Heartbeat", cell: (node) => <Time at={node.lastHeartbeatAt} otherwise="Never" /> },
  {
    title: "Actions",
    kind: "actions",
    cell: (node) => (
      <>
        {node.status === "online" && (
          <Button look="quiet" label={`Drain ${node.name}`} onClick={() => drain(node)}>
            Drain
          </Button>
        )}
        {node.status !== "revoked" && (
          <Button look="quiet danger" label={`Revoke ${node.name}`} onClick={() => revoke(node)}>
            Revoke
          </Button>
        )}
      </>
    ),
  },
];

const POOLS: Column<PoolInfo>[] = [
  { title: "Pool", kind: "main", cell: (pool) => <Named name={pool.name} /> },
  { title: "Nodes", kind: "number", cell: (pool) => count(pool.nodes) },
  { title: "Running", kind: "number", cell: (pool) => count(pool.running) },
  { title: "Sessions", kind: "number", cell: (pool) => count(pool.sessions) },
  { title: "Queued", kind: "number", cell: (pool) => count(pool.queued) },
  { title: "Longest wait", kind: "number", cell: (pool) => (pool.queued > 0 ? duration(pool.oldestWaitMs) : NONE) },
];

export function Nodes(): VNode {
  const pools = useQuery(() => api.admin.pools.list(), null, POLL_MS);
  const nodes = usePages(api.admin.nodes.list, null, POLL_MS);
  const stranded = pools.data?.items.filter((pool) => pool.queued > 0 && pool.nodes === 0) ?? [];
  const empty = (
    <Empty icon="server" title="No nodes yet">
      Tasks wait until a node joins. Add one to get its join command.
    </Empty>
  );
  return (
    <Page
      title="Nodes"
      about="The machines that run browsers, and the work that waits for them."
      actions={
        <Button look="primary" icon="plus" onClick={addNode}>
          Add node
        </Button>
      }
    >
      {stranded.map(({ name }) => (
        <Notice key={name} tone="warn">
          Tasks are waiting in the pool {name}, which has no node to run them.
        </Notice>
      ))}
      <Card title="Pools" flush>
        <Loaded query={pools}>{({ items }) => <Table label="Pools" columns={POOLS} rows={items} />}</Loaded>
      </Card>
      <Card title="Nodes" about="Slots are shown as busy / total" flush>
        <PagedTable label="Nodes" pages={nodes} columns={NODES} empty={empty} />
      </Card>
    </Page>
  );
}
