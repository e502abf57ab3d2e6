import { and, eq } from "drizzle-orm";
import type { IssuedKey, Key, KeyRequest, RevokedKey, Scope } from "../../../../protocol/accounts.ts";
import { momentToMs, type Page } from "../../../../protocol/common.ts";
import { database, statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { ApiError, invalidField, notFound } from "../../platform/errors.ts";
import { newestFirst, type PageQuery } from "../../platform/paging.ts";
import { countKey } from "./allowance.ts";
import { keyRevoked } from "./credentials.ts";
import type { Customer, CustomerContext } from "./customer.ts";
import { dropSpareKeys, FAMILY_SQL, isLiveAt, keysOutOfReach } from "./key-lineage.ts";
import { keyView, newKey, newSecret } from "./key-rows.ts";
import { type KeyRow, keys } from "./tables.ts";

/** Neither revoked nor expired. */
const MOST_KEYS = 1000;
/** Every charge updates each key in the chain. */
const LONGEST_BUDGET_CHAIN = 8;

// The key ?3 of the account ?1 asks. It was valid when its request began, but a revocation may have come since.
const CALLER_STANDS = `EXISTS (
  SELECT 1 FROM keys c CROSS JOIN accounts a ON a.id = c.accountId
  WHERE c.id = ?3 AND a.id = ?1 AND c.revokedAt IS NULL AND a.deletedAt IS NULL)`;

const mintSql = (columns: string[]): string => `
  INSERT INTO keys (${columns.join(", ")}) SELECT ${columns.map((column) => `?2 ->> '${column}'`).join(", ")}
  WHERE ${CALLER_STANDS} AND (SELECT count(*) FROM keys WHERE accountId = ?1 AND ${isLiveAt("?4")}) < ${MOST_KEYS}`;

// One statement, so a key that is minted at the same moment is either found or refused.
const revokeSql = (descendants: boolean): string => `
  UPDATE keys SET revokedAt = ?4, revokedBy = ?3
  WHERE id IN (${descendants ? FAMILY_SQL : "?2"}) AND revokedAt IS NULL AND ${CALLER_STANDS} RETURNING id`;

const ROTATE_SQL = `
  UPDATE keys SET hash = ?4, prefix = ?5, rotatedBy = iif(id = ?3, rotatedBy, ?3)
  WHERE id = ?2 AND revokedAt IS NULL AND ${CALLER_STANDS} RETURNING *`;

const reachSql = (descendants: boolean): string => `
  SELECT id FROM keys WHERE accountId = ?1 AND revokedAt IS NULL AND id IN (${descendants ? FAMILY_SQL : "?2"})
    AND id IN (SELECT value FROM json_each(?3))`;

interface Permissions {
  scopes: readonly Scope[];
  expiresAt: number | null;
  creditLimit: number | null;
}

const exceeds = (value: number | null, limit: number | null): boolean =>
  limit !== null && (value === null || value > limit);

function refuseStronger(own: Permissions, other: Permissions): void {
  const excess = [
    other.scopes.some((scope) => !own.scopes.includes(scope)) && "a scope that the calling key lacks",
    exceeds(other.expiresAt, own.expiresAt) && "a later expiry than the calling key",
    exceeds(other.creditLimit, own.creditLimit) && "a higher credit limit than the calling key",
  ].find(Boolean);
  if (excess) throw new ApiError("forbidden", `That key has ${excess}. Use a stronger key for this.`);
}

/** What a limited key mints spends from its limit too, or many small keys would add up to more. */
const budgetsPassedOn = ({ key }: Customer): string[] => (key.creditLimit === null ? [] : JSON.parse(key.budgets));

/** A key that the caller may revoke or rotate. Rotating shows a secret, so it must be no stronger than the caller's. */
async function managedKey({ env, caller }: CustomerContext, id: string, descendants: boolean): Promise<KeyRow> {
  const own = and(eq(keys.id, id), eq(keys.accountId, caller.account.id));
  const row = await database(env).select().from(keys).where(own).get();
  if (!row) throw notFound("key");
  refuseStronger(caller.key, { ...row, scopes: JSON.parse(row.scopes) });
  if (caller.key.creditLimit !== null && !JSON.parse(row.budgets).includes(caller.key.id)) {
    throw new ApiError("forbidden", "A key with a credit limit manages only itself and the keys it has minted.");
  }
  const outOfReach = JSON.stringify(await keysOutOfReach(env, caller.key.id));
  const spared = await statement(env, reachSql(descendants), row.accountId, row.id, outOfReach).first<string>("id");
  if (spared) {
    const message = `The calling key descends from one that was revoked, so it cannot revoke or rotate ${spared}. Use that key itself, or another.`;
    throw new ApiError("forbidden", message);
  }
  return row;
}

/** Runs statements that change nothing unless `CALLER_STANDS`, and refuses a caller that does not. */
async function writeAsCaller(
  { env, caller }: CustomerContext,
  writes: D1PreparedStatement[],
): Promise<D1Result<KeyRow>[]> {
  const check = statement(env, `SELECT 1 WHERE ${CALLER_STANDS}`, caller.account.id, null, caller.key.id);
  const [standing, ...answers] = await env.DB.batch<KeyRow>([check, ...writes]);
  if (!standing?.results.length) throw keyRevoked();
  return answers;
}

export async function createKey(context: CustomerContext, request: KeyRequest): Promise<IssuedKey> {
  const { env, caller } = context;
  const asked = typeof request.expiresAt === "string" ? momentToMs(request.expiresAt) : request.expiresAt;
  if (typeof asked === "number" && asked <= Date.now()) throw invalidField("expiresAt", "is in the past");
  const permissions: Permissions = {
    scopes: request.scopes ?? caller.key.scopes,
    expiresAt: asked === undefined ? caller.key.expiresAt : asked,
    creditLimit: request.creditLimit === undefined ? caller.key.creditLimit : request.creditLimit,
  };
  refuseStronger(caller.key, permissions);
  const parentBudgets = budgetsPassedOn(caller);
  if (parentBudgets.length >= LONGEST_BUDGET_CHAIN) {
    throw new ApiError(
      "forbidden",
      `Limited keys may descend from each other ${LONGEST_BUDGET_CHAIN} deep. Use an earlier one.`,
    );
  }
  const { key, row } = await newKey(caller.account.id, {
    name: request.name ?? "Unnamed key",
    ...permissions,
    parentId: caller.key.id,
    parentBudgets,
  });
  await countKey(context, row);
  const [minted] = await writeAsCaller(context, [
    statement(env, mintSql(Object.keys(row)), row.accountId, JSON.stringify(row), caller.key.id, row.createdAt),
    ...dropSpareKeys(env, row.accountId, row.createdAt),
  ]);
  if (!minted?.meta.changes) throw new ApiError("conflict", `An account may have ${MOST_KEYS} keys. Revoke one first.`);
  return { ...keyView(row), key };
}

export const listKeys = (env: Env, accountId: string, query: PageQuery): Promise<Page<Key>> =>
  newestFirst(env, keys, eq(keys.accountId, accountId), query, keyView);

export async function revokeKey(context: CustomerContext, id: string, descendants: boolean): Promise<RevokedKey> {
  const { env, caller } = context;
  const row = await managedKey(context, id, descendants);
  const revocation = { revokedAt: Date.now(), revokedBy: caller.key.id };
  const [revoked] = await writeAsCaller(context, [
    statement(env, revokeSql(descendants), row.accountId, row.id, caller.key.id, revocation.revokedAt),
  ]);
  const revokedDescendants = revoked?.results.filter((key) => key.id !== row.id).length ?? 0;
  return { ...keyView(row.revokedAt === null ? { ...row, ...revocation } : row), revokedDescendants };
}

export async function rotateKey(context: CustomerContext, id: string): Promise<IssuedKey> {
  const { env, caller } = context;
  const row = await managedKey(context, id, false);
  const { key, hash, prefix } = await newSecret();
  const [rotated] = await writeAsCaller(context, [
    statement(env, ROTATE_SQL, row.accountId, row.id, caller.key.id, hash, prefix),
  ]);
  const [stored] = rotated?.results ?? [];
  if (!stored) throw new ApiError("conflict", "This key was revoked. Mint a new one.");
  return { ...keyView(stored), key };
}
