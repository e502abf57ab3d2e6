import { eq, sql } from "drizzle-orm";
import type { z } from "zod";
import { DEFAULT_POOL, type Page } from "../../../../protocol/common.ts";
import { formatNodeToken } from "../../../../protocol/node-auth.ts";
import {
  type CreatedNode,
  ENROLMENT_LIMITS,
  type ListedNode,
  type ListedPool,
  type NodeInfo,
  type nodeRequestSchema,
} from "../../../../protocol/nodes.ts";
import { database, isoTime, statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { ApiError, notFound } from "../../platform/errors.ts";
import { newId } from "../../platform/ids.ts";
import { newestFirst, type PageQuery } from "../../platform/paging.ts";
import { nodeSecret } from "../../platform/secrets.ts";
import { callPool, type NodeStatus, noSlots, poolStatuses } from "../pools/pools.ts";
import { changeSettings, loadSettings, SETTINGS_VERSION_SQL } from "../settings/store.ts";
import type { NodeCaller } from "./callbacks.ts";
import type { ActiveEnrolment } from "./enrolments.ts";
import { differencesFor, differencesOf, joinSettings } from "./stated-settings.ts";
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

const FORGET_SQL = "DELETE FROM nodes WHERE enrolmentId IS NOT NULL AND revokedAt < ?1";

// The token is looked up again, because it may have been revoked, with its nodes, since the request was admitted.
const ENROL_SQL = `
  INSERT INTO nodes (id, name, pool, createdAt, enrolmentId) SELECT ?1, ?2, pool, ?3, id FROM enrolments e
  WHERE hash = ?4 AND (SELECT count(*) FROM nodes WHERE enrolmentId = e.id) < ${ENROLMENT_LIMITS.nodesPerToken}`;

const membersOf = async (env: Env, pool: string): Promise<NodeStatus[]> =>
  (await callPool(env, pool, (stub) => stub.status())).members;

async function enrol(
  env: Env,
  { id, name, createdAt }: Omit<NodeRow, "seq">,
  { hash }: ActiveEnrolment,
): Promise<void> {
  const [, inserted] = await env.DB.batch([
    statement(env, FORGET_SQL, createdAt - ENROLMENT_LIMITS.revokedNodeMs),
    statement(env, ENROL_SQL, id, name, createdAt, hash),
  ]);
  if (inserted?.meta.changes) return;
  const held = `${ENROLMENT_LIMITS.nodesPerToken} nodes, counting those revoked within a day`;
  throw new ApiError("conflict", `This enrolment token has registered ${held}. Ask the operator for another token.`);
}

/** With an enrolment, the node is registered in its pool and counts against it. */
export async function registerNode(
  env: Env,
  request: z.output<typeof nodeRequestSchema>,
  enrolment?: ActiveEnrolment,
): Promise<CreatedNode> {
  const { name, pool = enrolment?.pool ?? DEFAULT_POOL } = request;
  if (enrolment && pool !== enrolment.pool) {
    throw new ApiError("forbidden", `This enrolment token registers nodes only in the pool ${enrolment.pool}.`);
  }
  const settings = await joinSettings(env, pool);
  if (!(await loadSettings(env)).pools.includes(pool)) {
    await changeSettings(env, ({ pools }) => ({ pools: [...new Set([...pools, pool])] }));
  }
  const enrolmentId = enrolment?.id ?? null;
  const row = { id: newId("node"), name, pool, createdAt: Date.now(), revokedAt: null, enrolmentId };
  await (enrolment ? enrol(env, row, enrolment) : database(env).insert(nodes).values(row));
  const token = formatNodeToken({ pool, nodeId: row.id, secret: await nodeSecret(env, pool, row.id) });
  return { ...nodeView(row), token, joinSettings: settings };
}

export async function listNodes(env: Env, query: PageQuery): Promise<Page<ListedNode>> {
  const page = await newestFirst(env, nodes, undefined, query, (row) => row);
  const pools = [...new Set(page.items.map((row) => row.pool))].map(async (pool) => {
    const members = await membersOf(env, pool);
    const ofPool = await differencesOf(env, members);
    return members.map((node) => ({ node, differences: differencesFor(node, ofPool) }));
  });
  const live = new Map((await Promise.all(pools)).flat().map((member) => [member.node.id, member]));
  const items = page.items.map((row) => {
    const { node, differences = [] } = live.get(row.id) ?? {};
    return { ...nodeView(row, node), enrolmentId: row.enrolmentId, differences };
  });
  return { ...page, items };
}

export async function listPools(env: Env): Promise<Page<ListedPool>> {
  const pools = (await poolStatuses(env)).map(async ({ members, ...pool }) => ({
    ...pool,
    differences: await differencesOf(env, members),
  }));
  return { items: await Promise.all(pools), nextCursor: null };
}

export async function drainNode(env: Env, id: string): Promise<NodeInfo> {
  const row = await database(env).select().from(nodes).where(eq(nodes.id, id)).get();
  if (!row) throw notFound("node");
  await callPool(env, row.pool, (pool) => pool.drainNode(row.id));
  return nodeView(
    row,
    (await membersOf(env, row.pool)).find((node) => node.id === id),
  );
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
