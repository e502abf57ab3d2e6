import { and, count, eq, isNull } from "drizzle-orm";
import { issuedKeySchema, keyRequestSchema, keySchema, type Scope } from "../../../protocol/accounts.ts";
import { momentToMs, pageQuerySchema, pageSchema } from "../../../protocol/common.ts";
import { type CustomerContext, endpoint } from "../http/endpoint.ts";
import { ApiError, invalidField, notFound } from "../http/errors.ts";
import { newestFirst } from "../http/paging.ts";
import { database } from "../storage/database.ts";
import type { Customer } from "./customer.ts";
import { keyView, newKey, newSecret } from "./keys.ts";
import { type KeyRow, keys } from "./tables.ts";

const MOST_KEYS = 1000;
/** Every charge updates each key in the chain. */
const LONGEST_BUDGET_CHAIN = 8;

interface Powers {
  scopes: readonly Scope[];
  expiresAt: number | null;
  creditLimit: number | null;
}

const exceeds = (value: number | null, limit: number | null): boolean =>
  limit !== null && (value === null || value > limit);

function refuseStronger(own: Powers, other: Powers): void {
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

export const keyEndpoints = [
  endpoint({
    method: "POST",
    path: "/v1/keys",
    summary: "Mint a key no stronger than the calling one",
    access: ["manage"],
    body: keyRequestSchema,
    response: issuedKeySchema,
    statuses: [201],
    async handle({ env, caller, body }) {
      const asked = typeof body.expiresAt === "string" ? momentToMs(body.expiresAt) : body.expiresAt;
      if (typeof asked === "number" && asked <= Date.now()) throw invalidField("expiresAt", "is in the past");
      const powers: Powers = {
        scopes: body.scopes ?? caller.key.scopes,
        expiresAt: asked === undefined ? caller.key.expiresAt : asked,
        creditLimit: body.creditLimit === undefined ? caller.key.creditLimit : body.creditLimit,
      };
      refuseStronger(caller.key, powers);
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
        name: body.name ?? "Unnamed key",
        ...powers,
        parentBudgets,
      });
      await db.insert(keys).values(row);
      return { ...keyView(row), key };
    },
  }),
  endpoint({
    method: "GET",
    path: "/v1/keys",
    summary: "List keys, newest first",
    access: ["read", "manage"],
    query: pageQuerySchema,
    response: pageSchema(keySchema),
    handle: ({ env, caller, query }) => newestFirst(env, keys, eq(keys.accountId, caller.account.id), query, keyView),
  }),
  endpoint({
    method: "DELETE",
    path: "/v1/keys/:id",
    summary: "Revoke a key",
    access: ["manage"],
    response: keySchema,
    async handle(context) {
      const row = await managedKey(context, context.params.id);
      const revokedAt = row.revokedAt ?? Date.now();
      await database(context.env).update(keys).set({ revokedAt }).where(eq(keys.id, row.id));
      return keyView({ ...row, revokedAt });
    },
  }),
  endpoint({
    method: "POST",
    path: "/v1/keys/:id/rotate",
    summary: "Replace a key's secret, keeping its id, scopes and spending",
    access: ["manage"],
    response: issuedKeySchema,
    async handle(context) {
      const row = await managedKey(context, context.params.id);
      if (row.revokedAt !== null) throw new ApiError("conflict", "This key was revoked. Mint a new one.");
      const { key, ...stored } = await newSecret();
      await database(context.env).update(keys).set(stored).where(eq(keys.id, row.id));
      return { ...keyView({ ...row, ...stored }), key };
    },
  }),
];
