import { and, eq, isNull, type SQL, sql } from "drizzle-orm";
import type { z } from "zod";
import { type Account, type AccountSummary, type IssuedKey, SCOPES } from "../../../../protocol/accounts.ts";
import type { AccountPatch, AccountQuery, accountRequestSchema, CreatedAccount } from "../../../../protocol/admin.ts";
import type { Page } from "../../../../protocol/common.ts";
import type { Settings } from "../../../../protocol/settings.ts";
import { database, insertRows } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { invalidField, notFound } from "../../platform/errors.ts";
import { newId } from "../../platform/ids.ts";
import { newestFirst } from "../../platform/paging.ts";
import { accountView } from "../accounts/account.ts";
import { accountSummary, limitsOf } from "../accounts/customer.ts";
import { dropSpareKeys } from "../accounts/key-lineage.ts";
import { keyView, newKey } from "../accounts/key-rows.ts";
import { type AccountRow, accounts, keys } from "../accounts/tables.ts";
import { openingCredit } from "../billing/ledger.ts";
import { callPools } from "../pools/pools.ts";
import { loadSettings } from "../settings/store.ts";
import { searchAccounts } from "./account-search.ts";

function checkPlan(plan: string | null | undefined, { plans }: Settings): void {
  if (plan && !Object.hasOwn(plans, plan)) throw invalidField("plan", "is not in the settings. Add it to plans first.");
}

const existing = (id: string): SQL | undefined => and(eq(accounts.id, id), isNull(accounts.deletedAt));

export async function findAccount(env: Env, id: string): Promise<AccountRow> {
  const account = await database(env).select().from(accounts).where(existing(id)).get();
  if (!account) throw notFound("account");
  return account;
}

export async function createAccount(env: Env, request: z.output<typeof accountRequestSchema>): Promise<CreatedAccount> {
  const { name, email, credits, plan, limits } = request;
  const { values } = await loadSettings(env);
  checkPlan(plan, values);
  const id = newId("acct");
  const { key, row: keyRow } = await newKey(id, { name: "First key", scopes: SCOPES });
  const db = database(env);
  const account: typeof accounts.$inferInsert = {
    id,
    name,
    email,
    status: "active",
    balance: credits,
    plan: plan ?? null,
    limits: JSON.stringify(limits ?? {}),
    lowBalanceThreshold: null,
    toppedUpTo: credits,
    lowBalanceSent: 0,
    createdAt: Date.now(),
  };
  const [[created]] = await db.batch([
    db.insert(accounts).values(account).returning(),
    db.insert(keys).values(keyRow),
    ...openingCredit(env, id, credits),
  ]);
  return { ...accountSummary(created as AccountRow, values), key };
}

export async function listAccounts(env: Env, query: AccountQuery): Promise<Page<AccountSummary>> {
  const { values } = await loadSettings(env);
  const view = (row: AccountRow): AccountSummary => accountSummary(row, values);
  const text = query.q?.trim();
  if (!text) return newestFirst(env, accounts, isNull(accounts.deletedAt), query, view);
  const { items, nextCursor } = await searchAccounts(env, text, query);
  return { items: items.map(view), nextCursor };
}

export const readAccount = async (env: Env, id: string): Promise<Account> =>
  accountView(env, await findAccount(env, id), await loadSettings(env));

export async function updateAccount(env: Env, id: string, patch: AccountPatch): Promise<AccountSummary> {
  const { limits, ...fields } = patch;
  const settings = await loadSettings(env);
  checkPlan(fields.plan, settings.values);
  const merged = limits === null ? "{}" : sql`json_patch(${accounts.limits}, ${JSON.stringify(limits ?? {})})`;
  const [account] = await database(env)
    .update(accounts)
    .set({ ...fields, limits: merged })
    .where(existing(id))
    .returning();
  if (!account) throw notFound("account");
  const { concurrency } = limitsOf(account, settings.values);
  await callPools(env, settings.pools, (pool) => pool.accountChanged(account.id, concurrency, account.status));
  return accountSummary(account, settings.values);
}

export async function issueAccountKey(env: Env, id: string): Promise<IssuedKey> {
  const account = await findAccount(env, id);
  const { key, row } = await newKey(account.id, { name: "Issued by the operator", scopes: SCOPES });
  await env.DB.batch([...insertRows(env, "keys", [row]), ...dropSpareKeys(env, id, row.createdAt)]);
  return { ...keyView(row), key };
}
