import { type AccountLimits, type AccountSummary, DEFAULT_LIMITS, type Scope } from "../../../../protocol/accounts.ts";
import type { Settings } from "../../../../protocol/settings.ts";
import { isoTime } from "../../platform/database.ts";
import type { ServiceContext } from "../../platform/env.ts";
import { dayOf } from "../../platform/time-range.ts";
import type { SettingsState } from "../settings/store.ts";
import type { AccountRow, KeyRow } from "./tables.ts";

/** The caller of a keyed route, as read for this request. */
export interface Customer {
  account: AccountRow;
  key: Pick<KeyRow, "id" | "expiresAt" | "creditLimit" | "creditsUsed" | "budgets"> & { scopes: Scope[] };
  limits: AccountLimits;
  settings: SettingsState;
}

export interface CustomerContext extends ServiceContext {
  caller: Customer;
}

export function limitsOf(account: AccountRow, { plans }: Settings): AccountLimits {
  const plan = account.plan !== null && Object.hasOwn(plans, account.plan) ? plans[account.plan] : {};
  return { ...DEFAULT_LIMITS, ...plan, ...JSON.parse(account.limits) };
}

export function accountSummary(account: AccountRow, settings: Settings): AccountSummary {
  const { id, name, email, status, balance, owed, plan } = account;
  return {
    id,
    name,
    email,
    status,
    balance,
    owed,
    plan,
    limits: limitsOf(account, settings),
    lowBalanceThreshold: account.lowBalanceThreshold ?? Math.floor(account.toppedUpTo / 10),
    refundsToday: account.refundDay === dayOf(Date.now()) ? account.refunds : 0,
    createdAt: isoTime(account.createdAt),
  };
}

/** A key with `read` sees all of its account's work. One with only `run` sees what it started itself. */
export const canSee = ({ key }: Customer, work: { keyId: string }): boolean =>
  key.scopes.includes("read") || work.keyId === key.id;
