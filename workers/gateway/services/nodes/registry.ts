import { eq, sql } from "drizzle-orm";
import type { z } from "zod";
import type { Page } from "../../../../protocol/common.ts";
import { formatNodeToken } from "../../../../protocol/node-auth.ts";
import type { CreatedNode, NodeInfo, nodeRequestSchema } from "../../../../protocol/nodes.ts";
import { database, isoTime, statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { ApiError, notFound } from "../../platform/errors.ts";
import { newId } from "../../platform/ids.ts";
import { newestFirst, type PageQuery } from "../../platform/paging.ts";
import { nodeSecret } from "../../platform/secrets.ts";
import { callPool, callPools, type NodeStatus, noSlots } from "../pools/pools.ts";
import { changeSettings, loadSettings, SETTINGS_VERSION_SQL } from "../settings/store.ts";
import type { NodeCaller } from "./callbacks.ts";
import { type NodeRow, nodes } from "./tables.ts";

function nodeView({ id, name, pool, createdAt, revokedAt }: Omit<NodeRow, "seq">, live?: NodeStatus): NodeInfo {
  const status = revokedAt === null ? "offline" : "revoked";
  const unseen = {
    version: null,
    engines: [],
    slots: noSlots(),
    busy: noSlots(),
    settings: {},
    memoryBytes: null,
    lastHeartbeatAt: null,
  };
  return { id, name, pool, status, ...unseen, ...live, createdAt: isoTime(createdAt) };
}

async function liveStatuses(env: Env, rows: NodeRow[]): Promise<Map<string, NodeStatus>> {
  const pools = await callPools(env, [...new Set(rows.map((row) => row.pool))], (pool) => pool.status());
  return new Map(pools.flatMap((pool) => pool.members).map((node) => [node.id, node]));
}

export async function registerNode(env: Env, { name, pool }: z.output<typeof nodeRequestSchema>): Promise<CreatedNode> {
  if (!(await loadSettings(env)).pools.includes(pool)) {
    await changeSettings(env, ({ pools }) => ({ pools: [...new Set([...pools, pool])] }));
  }
  const row = { id: newId("node"), name, pool, createdAt: Date.now(), revokedAt: null };
  await database(env).insert(nodes).values(row);
  const token = formatNodeToken({ pool, nodeId: row.id, secret: await nodeSecret(env, pool, row.id) });
  return { ...nodeView(row), token };
}

export async function listNodes(env: Env, query: PageQuery): Promise<Page<NodeInfo>> {
  const page = await newestFirst(env, nodes, undefined, query, (row) => row);
  const live = await liveStatuses(env, page.items);
  return { ...page, items: page.items.map((row) => nodeView(row, live.get(row.id))) };
}

export async function drainNode(env: Env, id: string): Promise<NodeInfo> {
  const row = await database(env).select().from(nodes).where(eq(nodes.id, id)).get();
  if (!row) throw notFound("node");
  await callPool(env, row.pool, (pool) => pool.drainNode(row.id));
  return nodeView(row, (await liveStatuses(env, [row])).get(row.id));
}

export async function revokeNode(env: Env, id: string): Promise<NodeInfo> {
  const revokedAt = sql`coalesce(${nodes.revokedAt}, ${Date.now()})`;
  const [row] = await database(env).update(nodes).set({ revokedAt }).where(eq(nodes.id, id)).returning();
  if (!row) throw notFound("node");
  await callPool(env, row.pool, (pool) => pool.revokeNode(row.id));
  return nodeView(row);
}

/** Refuses a revoked node, and brings its pool up to the newest settings, which the pool sends it on joining. */
export async function admitNode(env: Env, { nodeId, pool: name }: NodeCaller): Promise<void> {
  const query = `SELECT ${SETTINGS_VERSION_SQL} AS version FROM nodes WHERE id = ?1 AND revokedAt IS NULL`;
  const found = await statement(env, query, nodeId).first<{ version: number }>();
  if (!found) throw new ApiError("unauthorized", "This node was revoked. Ask the operator for a new token.");
  await callPool(env, name, (pool) => pool.settingsChanged(found.version));
}
