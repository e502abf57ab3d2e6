import { statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import type { KeyRow } from "./tables.ts";

/** An account keeps this many keys, revoked and expired ones included. */
const KEPT_KEYS = 5000;
/** Finding the keys that can go reads them all, so several go together. */
const DROPPED_AT_ONCE = 100;

/** Before parents were recorded, a limited one still left its id in the budgets of what it minted. */
const parentOf = (key: string): string => `coalesce(${key}.parentId, ${key}.budgets ->> 1)`;

export const isLiveAt = (now: string): string => `revokedAt IS NULL AND (expiresAt IS NULL OR expiresAt > ${now})`;

/** The ids of the key ?2 of the account ?1, and of all that descend from it. */
export const FAMILY_SQL = `
  WITH RECURSIVE family(id) AS (
    SELECT id FROM keys WHERE accountId = ?1 AND (id = ?2 OR instr(budgets, json_quote(?2)))
    UNION SELECT k.id FROM family CROSS JOIN keys k ON k.parentId = family.id)
  SELECT id FROM family`;

const LINE_SQL = `
  WITH RECURSIVE line(id, parent, revokedBy, depth) AS (
    SELECT k.id, ${parentOf("k")}, k.revokedBy, 0 FROM keys k WHERE k.id = ?1
    UNION ALL SELECT k.id, ${parentOf("k")}, k.revokedBy, depth + 1 FROM line CROSS JOIN keys k ON k.id = line.parent)
  SELECT id, revokedBy FROM line ORDER BY depth`;

/**
 * The keys that this one may not revoke or rotate. When a key is revoked from outside its own line, as a leaked one is,
 * its descendants lose their power over the revoker and over its ancestors. A key that is revoked by itself, or by a
 * successor on the way down to this one, has only handed over.
 */
export async function keysOutOfReach(env: Env, keyId: string): Promise<string[]> {
  const { results: line } = await statement(env, LINE_SQL, keyId).all<Pick<KeyRow, "id" | "revokedBy">>();
  const below = new Set<string>();
  const outOfReach: string[] = [];
  for (const { id, revokedBy } of line) {
    below.add(id);
    if (outOfReach.length > 0) outOfReach.push(id);
    if (revokedBy !== null && !below.has(revokedBy)) outOfReach.push(revokedBy);
  }
  return outOfReach;
}

const IS_FULL = `(SELECT count(*) FROM keys WHERE accountId = ?1) > ${KEPT_KEYS}`;

// A dead key stays while its limit binds a live one, or while a refund may have to find its budgets.
const SPARE = `
  SELECT seq, id, id IN (SELECT coalesce(${parentOf("c")}, '') FROM keys c WHERE c.accountId = ?1) AS isParent
  FROM keys WHERE accountId = ?1 AND NOT (${isLiveAt("?2")}) AND id NOT IN (
    SELECT b.value FROM keys l CROSS JOIN json_each(l.budgets) b WHERE l.accountId = ?1 AND ${isLiveAt("?2")}
    UNION SELECT keyId FROM tasks INDEXED BY tasks_by_status WHERE accountId = ?1 AND status IN ('queued', 'running')
    UNION SELECT keyId FROM sessions INDEXED BY sessions_open WHERE accountId = ?1 AND closedAt IS NULL)`;

// The newest, so that minting a long chain cannot push out the key that began it.
const NEWEST_SPARE = `iif(${IS_FULL}, (SELECT id FROM (${SPARE}) ORDER BY seq DESC LIMIT 1), NULL)`;

const DROP_CHILDLESS_SQL = `
  DELETE FROM keys WHERE seq IN (
    SELECT seq FROM (${SPARE}) WHERE NOT isParent ORDER BY seq LIMIT iif(${IS_FULL}, ${DROPPED_AT_ONCE}, 0))`;
const ADOPT_SQL = `
  UPDATE keys SET parentId = (SELECT ${parentOf("p")} FROM keys p WHERE p.id = keys.parentId)
  WHERE parentId = ${NEWEST_SPARE}`;
const DROP_ADOPTED_SQL = `DELETE FROM keys WHERE id = ${NEWEST_SPARE}`;

/**
 * Follows the insertion of a key. The oldest dead keys without children go first. If there are none, one link leaves
 * a chain and its children pass to its parent, so that they still descend from every key that is left above them.
 */
export const dropSpareKeys = (env: Env, accountId: string, now: number): D1PreparedStatement[] =>
  [DROP_CHILDLESS_SQL, ADOPT_SQL, DROP_ADOPTED_SQL].map((sql) => statement(env, sql, accountId, now));
