import { eq } from "drizzle-orm";
import { type Account, accountSchema, accountUpdateSchema, SCOPES } from "../../../protocol/accounts.ts";
import { askPools } from "../dispatch/pools.ts";
import type { Env } from "../env.ts";
import { endpoint } from "../http/endpoint.ts";
import type { SettingsState } from "../settings/store.ts";
import { database } from "../storage/database.ts";
import { accountSummary } from "./customer.ts";
import { type AccountRow, accounts } from "./tables.ts";

export async function accountView(env: Env, account: AccountRow, settings: SettingsState): Promise<Account> {
  const active = { queued: 0, running: 0, sessions: 0 };
  for (const activity of await askPools(env, settings.pools, (pool) => pool.activityOf(account.id))) {
    active.queued += activity.queued;
    active.running += activity.running;
    active.sessions += activity.sessions;
  }
  return { ...accountSummary(account, settings.values), active };
}

export const accountEndpoints = [
  endpoint({
    method: "GET",
    path: "/v1/account",
    summary: "Read the balance, the limits and what is in use",
    access: SCOPES,
    response: accountSchema,
    handle: ({ env, caller }) => accountView(env, caller.account, caller.settings),
  }),
  endpoint({
    method: "PATCH",
    path: "/v1/account",
    summary: "Set the balance under which balance.low is sent",
    access: ["manage"],
    body: accountUpdateSchema,
    response: accountSchema,
    async handle({ env, caller: { account, settings }, body }) {
      await database(env)
        .update(accounts)
        .set({ ...body, lowBalanceSent: 0 })
        .where(eq(accounts.id, account.id));
      return accountView(env, { ...account, ...body }, settings);
    },
  }),
];
