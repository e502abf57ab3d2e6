import { eq } from "drizzle-orm";
import type { z } from "zod";
import type { Account, accountUpdateSchema } from "../../../../protocol/accounts.ts";
import { database } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { ApiError } from "../../platform/errors.ts";
import { callPools } from "../pools/pools.ts";
import type { SettingsState } from "../settings/store.ts";
import { accountSummary, type CustomerContext } from "./customer.ts";
import { type AccountRow, accounts } from "./tables.ts";

export const accountDeleted = (): ApiError => new ApiError("unauthorized", "This key's account was deleted.");

export async function accountView(env: Env, account: AccountRow, settings: SettingsState): Promise<Account> {
  const active = { queued: 0, running: 0, sessions: 0 };
  for (const activity of await callPools(env, settings.pools, (pool) => pool.activityOf(account.id))) {
    active.queued += activity.queued;
    active.running += activity.running;
    active.sessions += activity.sessions;
  }
  return { ...accountSummary(account, settings.values), active };
}

export async function setLowBalanceThreshold(
  { env, caller: { account, settings } }: CustomerContext,
  change: z.output<typeof accountUpdateSchema>,
): Promise<Account> {
  await database(env)
    .update(accounts)
    .set({ ...change, lowBalanceSent: 0 })
    .where(eq(accounts.id, account.id));
  return accountView(env, { ...account, ...change }, settings);
}
