import { eq } from "drizzle-orm";
import type { BatchItem } from "drizzle-orm/batch";
import type { LedgerEntry } from "../../../../protocol/accounts.ts";
import type { Credited, CreditRequest } from "../../../../protocol/admin.ts";
import type { Page } from "../../../../protocol/common.ts";
import { database, isoTime, runBatch, statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { ApiError, notFound } from "../../platform/errors.ts";
import { newestFirst, type PageQuery } from "../../platform/paging.ts";
import type { CustomerContext } from "../accounts/customer.ts";
import { type LedgerRow, ledger } from "./tables.ts";

const CREDIT_KEY_PREFIX = "credit:";

/** The ledger entry behind a new account's balance, for the batch that creates the account. */
export function openingCredit(env: Env, accountId: string, amount: number): BatchItem<"sqlite">[] {
  if (amount === 0) return [];
  const entry = {
    accountId,
    entryKey: "opening",
    kind: "credit",
    amount,
    balance: amount,
    createdAt: Date.now(),
  } as const;
  return [database(env).insert(ledger).values(entry)];
}

const RAISE_BALANCE_SQL = `
  UPDATE accounts SET balance = balance + ?3, toppedUpTo = balance + ?3, lowBalanceSent = 0
  WHERE id = ?1 AND NOT EXISTS (SELECT 1 FROM ledger WHERE accountId = ?1 AND entryKey = ?2)`;
const CREDIT_ENTRY_SQL = `
  INSERT INTO ledger (accountId, entryKey, kind, amount, balance, createdAt)
  SELECT id, ?2, 'credit', ?3, balance, ?4 FROM accounts WHERE id = ?1 ON CONFLICT DO NOTHING`;
const CREDITED_SQL =
  "SELECT a.balance, l.amount FROM accounts a JOIN ledger l ON l.accountId = a.id AND l.entryKey = ?2 WHERE a.id = ?1";

export async function addCredits(env: Env, accountId: string, { amount, reference }: CreditRequest): Promise<Credited> {
  const entryKey = CREDIT_KEY_PREFIX + reference;
  const [raised, , read] = await runBatch(env, [
    statement(env, RAISE_BALANCE_SQL, accountId, entryKey, amount),
    statement(env, CREDIT_ENTRY_SQL, accountId, entryKey, amount, Date.now()),
    statement(env, CREDITED_SQL, accountId, entryKey),
  ]);
  const stored = read?.results[0] as { balance: number; amount: number } | undefined;
  if (!stored) throw notFound("account");
  if (stored.amount !== amount) {
    throw new ApiError(
      "conflict",
      `This reference already added ${stored.amount} credits. Use a new one for another amount.`,
    );
  }
  return { balance: stored.balance, applied: Boolean(raised?.meta.changes) };
}

function entryView({
  kind,
  amount,
  owedChange,
  balance,
  taskId,
  sessionId,
  entryKey,
  createdAt,
}: LedgerRow): LedgerEntry {
  const reference = entryKey.startsWith(CREDIT_KEY_PREFIX) ? entryKey.slice(CREDIT_KEY_PREFIX.length) : null;
  return { kind, amount, owedChange, balance, taskId, sessionId, reference, createdAt: isoTime(createdAt) };
}

export const listLedger = ({ env, caller }: CustomerContext, query: PageQuery): Promise<Page<LedgerEntry>> =>
  newestFirst(env, ledger, eq(ledger.accountId, caller.account.id), query, entryView);
