import { eq } from "drizzle-orm";
import type { z } from "zod";
import type { Page } from "../../../../protocol/common.ts";
import { randomHex } from "../../../../protocol/encoding.ts";
import {
  type CreatedEnrolment,
  ENROLMENT_LIMITS,
  ENROLMENT_PREFIX,
  type Enrolment,
  type enrolmentRequestSchema,
  type RevokedEnrolment,
} from "../../../../protocol/nodes.ts";
import { sha256Hex } from "../../../../protocol/signing.ts";
import { database, isoTime, statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { ApiError, notFound } from "../../platform/errors.ts";
import { newId } from "../../platform/ids.ts";
import { newestFirst, type PageQuery } from "../../platform/paging.ts";
import { callPool } from "../pools/pools.ts";
import { joinSettings } from "./stated-settings.ts";
import { type EnrolmentRow, enrolments } from "./tables.ts";

const INSERT_SQL = `
  INSERT INTO enrolments (id, name, pool, hash, createdAt) SELECT ?1, ?2, ?3, ?4, ?5
  WHERE (SELECT count(*) FROM enrolments) < ${ENROLMENT_LIMITS.tokens}`;

const NODE_COUNTS_SQL = `
  SELECT enrolmentId AS id, count(*) AS nodes FROM nodes
  WHERE enrolmentId IN (SELECT value FROM json_each(?1)) AND revokedAt IS NULL GROUP BY enrolmentId`;

const REVOKE_NODES_SQL = "UPDATE nodes SET revokedAt = ?2 WHERE enrolmentId = ?1 AND revokedAt IS NULL";

const enrolmentView = ({ id, name, pool, createdAt }: Omit<EnrolmentRow, "seq" | "hash">, nodes = 0): Enrolment => ({
  id,
  name,
  pool,
  nodes,
  createdAt: isoTime(createdAt),
});

export async function createEnrolment(
  env: Env,
  { name, pool }: z.output<typeof enrolmentRequestSchema>,
): Promise<CreatedEnrolment> {
  const settings = await joinSettings(env, pool);
  const token = ENROLMENT_PREFIX + randomHex(24);
  const row = { id: newId("enrol"), name: name ?? null, pool, createdAt: Date.now() };
  const { meta } = await statement(
    env,
    INSERT_SQL,
    row.id,
    row.name,
    pool,
    await sha256Hex(token),
    row.createdAt,
  ).run();
  if (meta.changes === 0) {
    throw new ApiError("conflict", `There are ${ENROLMENT_LIMITS.tokens} enrolment tokens already. Revoke one first.`);
  }
  return { ...enrolmentView(row), token, joinSettings: settings };
}

export async function listEnrolments(env: Env, query: PageQuery): Promise<Page<Enrolment>> {
  const page = await newestFirst(env, enrolments, undefined, query, (row) => row);
  const ids = JSON.stringify(page.items.map(({ id }) => id));
  const { results } = await statement(env, NODE_COUNTS_SQL, ids).all<{ id: string; nodes: number }>();
  const counts = new Map(results.map(({ id, nodes }) => [id, nodes]));
  return { ...page, items: page.items.map((row) => enrolmentView(row, counts.get(row.id))) };
}

export type ActiveEnrolment = Pick<EnrolmentRow, "id" | "pool" | "hash">;

/** Read for every request and never cached, so that a revocation holds from the next one. */
export async function enrolmentByToken(env: Env, token: string): Promise<ActiveEnrolment> {
  const hash = await sha256Hex(token);
  const row = await database(env).select().from(enrolments).where(eq(enrolments.hash, hash)).get();
  if (row) return row;
  throw new ApiError("unauthorized", "This enrolment token is not known. Check that it is complete and not revoked.");
}

/** The token is ended first and its row goes last, so no node slips in meanwhile, and an interrupted call can be repeated. */
async function revokeNodesOf(env: Env, { id, pool }: EnrolmentRow): Promise<number> {
  const [, revoked, all] = await env.DB.batch<{ id: string }>([
    statement(env, "UPDATE enrolments SET hash = id WHERE id = ?1", id),
    statement(env, REVOKE_NODES_SQL, id, Date.now()),
    statement(env, "SELECT id FROM nodes WHERE enrolmentId = ?1", id),
  ]);
  const own = new Set(all?.results.map((node) => node.id));
  const { members } = await callPool(env, pool, (stub) => stub.status());
  for (const node of members) if (own.has(node.id)) await callPool(env, pool, (stub) => stub.revokeNode(node.id));
  return revoked?.meta.changes ?? 0;
}

export async function revokeEnrolment(env: Env, id: string, withNodes: boolean): Promise<RevokedEnrolment> {
  const row = await database(env).select().from(enrolments).where(eq(enrolments.id, id)).get();
  if (!row) throw notFound("enrolment");
  const revokedNodes = withNodes ? await revokeNodesOf(env, row) : 0;
  await database(env).delete(enrolments).where(eq(enrolments.id, id));
  return { id, deleted: true, revokedNodes };
}
