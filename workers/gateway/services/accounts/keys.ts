import { and, count, eq, isNull } from "drizzle-orm";
import type { IssuedKey, Key, KeyRequest, Scope } from "../../../../protocol/accounts.ts";
import { momentToMs, type Page } from "../../../../protocol/common.ts";
import { database } from "../../platform/database.ts";
import { ApiError, invalidField, notFound } from "../../platform/errors.ts";
import { newestFirst, type PageQuery } from "../../platform/paging.ts";
import type { Customer, CustomerContext } from "./customer.ts";
import { keyView, newKey, newSecret } from "./key-rows.ts";
import { type KeyRow, keys } from "./tables.ts";

const MOST_KEYS = 1000;
/** Every charge updates each key in the chain. */
const LONGEST_BUDGET_CHAIN = 8;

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
async function managedKey({ env, caller }: CustomerContext, id: string): Promise<KeyRow> {
  const own = and(eq(keys.id, id), eq(keys.accountId, caller.account.id));
  const row = await database(env).select().from(keys).where(own).get();
  if (!row) throw notFound("key");
  refuseStronger(caller.key, { ...row, scopes: JSON.parse(row.scopes) });
  if (caller.key.creditLimit !== null && !JSON.parse(row.budgets).includes(caller.key.id)) {
    throw new ApiError("forbidden", "A key with a credit limit manages only itself and the keys it has minted.");
  }
  return row;
}

export async function createKey({ env, caller }: CustomerContext, request: KeyRequest): Promise<IssuedKey> {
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
  const db = database(env);
  const inUse = and(eq(keys.accountId, caller.account.id), isNull(keys.revokedAt));
  if (((await db.select({ total: count() }).from(keys).where(inUse).get())?.total ?? 0) >= MOST_KEYS) {
    throw new ApiError("conflict", `An account may have ${MOST_KEYS} keys. Revoke one first.`);
  }
  const { key, row } = await newKey(caller.account.id, {
    name: request.name ?? "Unnamed key",
    ...permissions,
    parentBudgets,
  });
  await db.insert(keys).values(row);
  return { ...keyView(row), key };
}

export const listKeys = ({ env, caller }: CustomerContext, query: PageQuery): Promise<Page<Key>> =>
  newestFirst(env, keys, eq(keys.accountId, caller.account.id), query, keyView);

export async function revokeKey(context: CustomerContext, id: string): Promise<Key> {
  const row = await managedKey(context, id);
  const revokedAt = row.revokedAt ?? Date.now();
  await database(context.env).update(keys).set({ revokedAt }).where(eq(keys.id, row.id));
  return keyView({ ...row, revokedAt });
}

export async function rotateKey(context: CustomerContext, id: string): Promise<IssuedKey> {
  const row = await managedKey(context, id);
  if (row.revokedAt !== null) throw new ApiError("conflict", "This key was revoked. Mint a new one.");
  const { key, ...stored } = await newSecret();
  await database(context.env).update(keys).set(stored).where(eq(keys.id, row.id));
  return { ...keyView({ ...row, ...stored }), key };
}
