import { poolStatuses } from "../../services/pools/pools.ts";
import { readStorage } from "../../services/settings/capacity.ts";
import { endpoint } from "../http/endpoint.ts";

type Sample = [labels: Record<string, string>, value: number];

/** Label values are pool names, node ids and slot kinds, none of which needs escaping. */
function gauge(name: string, help: string, samples: Sample[]): string {
  const lines = samples.map(([labels, value]) => {
    const pairs = Object.entries(labels).map(([label, text]) => `${label}="${text}"`);
    return `foxgate_${name}${pairs.length > 0 ? `{${pairs.join(",")}}` : ""} ${value}\n`;
  });
  return `# HELP foxgate_${name} ${help}\n# TYPE foxgate_${name} gauge\n${lines.join("")}`;
}

export const metricsEndpoint = endpoint("adminGetMetrics", "GET /v1/admin/metrics", {
  summary: "Read queue depth, waits, node load and the database's size as Prometheus text",
  access: "admin",
  produces: "text/plain",
  async handle({ env }) {
    const [pools, storage] = await Promise.all([poolStatuses(env), readStorage(env)]);
    const nodes = pools.flatMap(({ name, members }) =>
      members
        .filter((node) => node.status !== "offline")
        .map((node) => ({ ...node, labels: { pool: name, node: node.id } })),
    );
    const perPool = (field: "queued" | "running" | "sessions" | "oldestWaitMs" | "nodes", unit = 1): Sample[] =>
      pools.map((pool) => [{ pool: pool.name }, pool[field] / unit]);
    const memory = nodes.map((node): Sample => [node.labels, node.memoryBytes ?? 0]);
    const perSlot = (field: "slots" | "busy"): Sample[] =>
      nodes.flatMap((node) =>
        Object.entries(node[field]).map(([kind, value]): Sample => [{ ...node.labels, kind }, value]),
      );
    const text = [
      gauge("tasks_queued", "Tasks waiting for a node.", perPool("queued")),
      gauge("tasks_running", "Tasks on a node.", perPool("running")),
      gauge("sessions_open", "Open sessions.", perPool("sessions")),
      gauge("queue_wait_seconds", "Age of the oldest waiting task.", perPool("oldestWaitMs", 1000)),
      gauge("nodes_ready", "Nodes that can take work.", perPool("nodes")),
      gauge("slots", "Slots that a node offers.", perSlot("slots")),
      gauge("slots_busy", "Slots in use.", perSlot("busy")),
      gauge("memory_bytes", "Memory of a node and its browsers.", memory),
      gauge("database_bytes", "Size of the gateway's database.", [[{}, storage.databaseBytes]]),
      gauge("database_capacity_bytes", "What the database can hold.", [[{}, storage.capacityBytes]]),
    ].join("");
    return new Response(text, { headers: { "content-type": "text/plain; version=0.0.4; charset=utf-8" } });
  },
});
