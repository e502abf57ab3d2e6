import type { VNode } from "preact";
import { describeDifference } from "../../../protocol/node-setup.ts";
import type { ListedNode, ListedPool, NodeInfo, PoolInfo } from "../../../protocol/nodes.ts";
import { api } from "../../lib/api.ts";
import { bytes, count, duration, NONE, plural } from "../../lib/format.ts";
import { usePages, useQuery } from "../../lib/queries.ts";
import { Button } from "../../ui/button.tsx";
import { confirmStep } from "../../ui/dialog.tsx";
import { Card, Page } from "../../ui/layout.tsx";
import { Empty, Loaded, Notice } from "../../ui/states.tsx";
import { type Column, PagedTable, Table } from "../../ui/table.tsx";
import { Named, Status, Time } from "../../ui/values.tsx";
import { addNode, Enrolments } from "./joining.tsx";

const POLL_MS = 5000;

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

const NODES: Column<ListedNode>[] = [
  {
    title: "Node",
    kind: "main",
    cell: ({ name, pool, version }) => <Named name={name} detail={version ? `${pool} · v${version}` : pool} />,
  },
  {
    title: "Status",
    cell: ({ status, differences }) => (
      <span class="tags">
        <Status value={status} />
        {differences.length > 0 && <Status value="differs" />}
      </span>
    ),
  },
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
  { title: "Unsettled", kind: "number", cell: (pool) => count(pool.unsettled) },
];

function warningsOf({ name, nodes, queued, paused, unsettled, differences }: ListedPool): string[] {
  const warnings = differences.map((one) => `The nodes of the pool ${name} differ: ${describeDifference(one)}.`);
  if (queued > 0 && nodes === 0) warnings.push(`Tasks are waiting in the pool ${name}, which has no node to run them.`);
  if (paused) warnings.push(`The pool ${name} starts no tasks until storage takes ${plural(unsettled, "ended job")}.`);
  return warnings;
}

export function Nodes(): VNode {
  const pools = useQuery(() => api.admin.pools.list(), null, POLL_MS);
  const nodes = usePages(api.admin.nodes.list, null, POLL_MS);
  const empty = (
    <Empty icon="server" title="No nodes yet">
      Tasks wait until a node joins. Add one, or create an enrolment token, to get the join command.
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
      {pools.data?.items.flatMap(warningsOf).map((warning) => (
        <Notice key={warning} tone="warn">
          {warning}
        </Notice>
      ))}
      <Card title="Pools" flush>
        <Loaded query={pools}>{({ items }) => <Table label="Pools" columns={POOLS} rows={items} />}</Loaded>
      </Card>
      <Card title="Nodes" about="Slots are shown as busy / total" flush>
        <PagedTable label="Nodes" pages={nodes} columns={NODES} empty={empty} />
      </Card>
      <Enrolments />
    </Page>
  );
}
