import { eq, sql } from "drizzle-orm";
import { accountSchema, accountSummarySchema, issuedKeySchema, SCOPES } from "../../../protocol/accounts.ts";
import {
  accountPatchSchema,
  accountRequestSchema,
  createdAccountSchema,
  type Settings,
} from "../../../protocol/admin.ts";
import { pageQuerySchema, pageSchema } from "../../../protocol/common.ts";
import { openingCredit } from "../billing/credits.ts";
import { askPools } from "../dispatch/pools.ts";
import type { Env } from "../env.ts";
import { endpoint } from "../http/endpoint.ts";
import { invalidField, notFound } from "../http/errors.ts";
import { newestFirst } from "../http/paging.ts";
import { newId } from "../ids.ts";
import { loadSettings } from "../settings/store.ts";
import { database } from "../storage/database.ts";
import { accountSummary, limitsOf } from "./customer.ts";
import { keyView, newKey } from "./keys.ts";
import { accountView } from "./routes.ts";
import { type AccountRow, accounts, keys } from "./tables.ts";

function checkPlan(plan: string | null | undefined, { plans }: Settings): void {
  if (plan && !Object.hasOwn(plans, plan)) throw invalidField("plan", "is not in the settings. Add it to plans first.");
}

async function findAccount(env: Env, id: string): Promise<AccountRow> {
  const account = await database(env).select().from(accounts).where(eq(accounts.id, id)).get();
  if (!account) throw notFound("account");
  return account;
}

export const accountAdminEndpoints = [
  endpoint({
    method: "POST",
    path: "/v1/admin/accounts",
    summary: "Create an account with a key that has every scope",
    access: "admin",
    body: accountRequestSchema,
    response: createdAccountSchema,
    statuses: [201],
    async handle({ env, body: { name, credits, plan, limits } }) {
      const { values } = await loadSettings(env);
      checkPlan(plan, values);
      const id = newId("acct");
      const { key, row: keyRow } = await newKey(id, { name: "First key", scopes: SCOPES });
      const db = database(env);
      const account: Omit<AccountRow, "seq"> = {
        id,
        name,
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
    },
  }),
  endpoint({
    method: "GET",
    path: "/v1/admin/accounts",
    summary: "List accounts, newest first",
    access: "admin",
    query: pageQuerySchema,
    response: pageSchema(accountSummarySchema),
    async handle({ env, query }) {
      const { values } = await loadSettings(env);
      return newestFirst(env, accounts, undefined, query, (row) => accountSummary(row, values));
    },
  }),
  endpoint({
    method: "GET",
    path: "/v1/admin/accounts/:id",
    summary: "Read an account",
    access: "admin",
    response: accountSchema,
    handle: async ({ env, params }) => accountView(env, await findAccount(env, params.id), await loadSettings(env)),
  }),
  endpoint({
    method: "PATCH",
    path: "/v1/admin/accounts/:id",
    summary: "Rename, suspend or reactivate an account, or change its plan or limits",
    access: "admin",
    body: accountPatchSchema,
    response: accountSummarySchema,
    async handle({ env, params, body: { limits, ...fields } }) {
      const settings = await loadSettings(env);
      checkPlan(fields.plan, settings.values);
      const merged = limits === null ? "{}" : sql`json_patch(${accounts.limits}, ${JSON.stringify(limits ?? {})})`;
      const [account] = await database(env)
        .update(accounts)
        .set({ ...fields, limits: merged })
        .where(eq(accounts.id, params.id))
        .returning();
      if (!account) throw notFound("account");
      const { concurrency } = limitsOf(account, settings.values);
      await askPools(env, settings.pools, (pool) => pool.accountChanged(account.id, concurrency, account.status));
      return accountSummary(account, settings.values);
    },
  }),
  endpoint({
    method: "POST",
    path: "/v1/admin/accounts/:id/keys",
    summary: "Issue a key with every scope, for a customer who has lost theirs",
    access: "admin",
    response: issuedKeySchema,
    statuses: [201],
    async handle({ env, params }) {
      const account = await findAccount(env, params.id);
      const { key, row } = await newKey(account.id, { name: "Issued by the operator", scopes: SCOPES });
      await database(env).insert(keys).values(row);
      return { ...keyView(row), key };
    },
  }),
];
