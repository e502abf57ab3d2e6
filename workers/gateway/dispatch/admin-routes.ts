import { eq, sql } from "drizzle-orm";
import {
  createdNodeSchema,
  type NodeInfo,
  nodeRequestSchema,
  nodeSchema,
  poolSchema,
} from "../../../protocol/admin.ts";
import { pageQuerySchema, pageSchema } from "../../../protocol/common.ts";
import { formatNodeToken } from "../../../protocol/node-auth.ts";
import type { Env } from "../env.ts";
import { endpoint } from "../http/endpoint.ts";
import { notFound } from "../http/errors.ts";
import { newestFirst } from "../http/paging.ts";
import { newId } from "../ids.ts";
import { nodeSecret } from "../secrets.ts";
import { changeSettings, loadSettings } from "../settings/store.ts";
import { database, isoTime } from "../storage/database.ts";
import { askPool, askPools, poolStatuses } from "./pools.ts";
import { type NodeStatus, noSlots } from "./roster.ts";
import { type NodeRow, nodes } from "./tables.ts";

function nodeView({ id, name, pool, createdAt, revokedAt }: Omit<NodeRow, "seq">, live?: NodeStatus): NodeInfo {
  const status = revokedAt === null ? "offline" : "revoked";
  const unseen = {
    version: null,
    engines: [],
    slots: noSlots(),
    busy: noSlots(),
    memoryBytes: null,
    lastHeartbeatAt: null,
  };
  return { id, name, pool, status, ...unseen, ...live, createdAt: isoTime(createdAt) };
}

async function liveStatuses(env: Env, rows: NodeRow[]): Promise<Map<string, NodeStatus>> {
  const pools = await askPools(env, [...new Set(rows.map((row) => row.pool))], (pool) => pool.status());
  return new Map(pools.flatMap((pool) => pool.members).map((node) => [node.id, node]));
}

export const nodeAdminEndpoints = [
  endpoint({
    method: "POST",
    path: "/v1/admin/nodes",
    summary: "Register a node and get its token",
    access: "admin",
    body: nodeRequestSchema,
    response: createdNodeSchema,
    statuses: [201],
    async handle({ env, body: { name, pool } }) {
      if (!(await loadSettings(env)).pools.includes(pool)) {
        await changeSettings(env, ({ pools }) => ({ pools: [...new Set([...pools, pool])] }));
      }
      const row = { id: newId("node"), name, pool, createdAt: Date.now(), revokedAt: null };
      await database(env).insert(nodes).values(row);
      const token = formatNodeToken({ pool, nodeId: row.id, secret: await nodeSecret(env, pool, row.id) });
      return { ...nodeView(row), token };
    },
  }),
  endpoint({
    method: "GET",
    path: "/v1/admin/nodes",
    summary: "List nodes, newest first",
    access: "admin",
    query: pageQuerySchema,
    response: pageSchema(nodeSchema),
    async handle({ env, query }) {
      const page = await newestFirst(env, nodes, undefined, query, (row) => row);
      const live = await liveStatuses(env, page.items);
      return { ...page, items: page.items.map((row) => nodeView(row, live.get(row.id))) };
    },
  }),
  endpoint({
    method: "POST",
    path: "/v1/admin/nodes/:id/drain",
    summary: "Let a node finish what it holds, and then stop",
    access: "admin",
    response: nodeSchema,
    async handle({ env, params }) {
      const row = await database(env).select().from(nodes).where(eq(nodes.id, params.id)).get();
      if (!row) throw notFound("node");
      await askPool(env, row.pool, (pool) => pool.drainNode(row.id));
      return nodeView(row, (await liveStatuses(env, [row])).get(row.id));
    },
  }),
  endpoint({
    method: "DELETE",
    path: "/v1/admin/nodes/:id",
    summary: "Revoke a node's token and take back its work",
    access: "admin",
    response: nodeSchema,
    async handle({ env, params }) {
      const revokedAt = sql`coalesce(${nodes.revokedAt}, ${Date.now()})`;
      const [row] = await database(env).update(nodes).set({ revokedAt }).where(eq(nodes.id, params.id)).returning();
      if (!row) throw notFound("node");
      await askPool(env, row.pool, (pool) => pool.revokeNode(row.id));
      return nodeView(row);
    },
  }),
  endpoint({
    method: "GET",
    path: "/v1/admin/pools",
    summary: "List pools with their queue depth and longest wait",
    access: "admin",
    response: pageSchema(poolSchema),
    async handle({ env }) {
      const items = (await poolStatuses(env)).map(({ members: _members, ...pool }) => pool);
      return { items, nextCursor: null };
    },
  }),
];
