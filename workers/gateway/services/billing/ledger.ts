import { eq } from "drizzle-orm";
import type { BatchItem } from "drizzle-orm/batch";
import type { LedgerEntry } from "../../../../protocol/accounts.ts";
import type { Credited, CreditRequest } from "../../../../protocol/admin.ts";
import type { Page } from "../../../../protocol/common.ts";
import { database, isoTime, runBatch, statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { ApiError, notFound } from "../../platform/errors.ts";
import { newestFirst, type PageQuery } from "../../platform/paging.ts";
import { repaymentSql } from "./settlement-sql.ts";
import { type LedgerRow, ledger } from "./tables.ts";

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
  UPDATE accounts SET balance = balance + ?3, toppedUpTo = max(0, balance + ?3 - owed), lowBalanceSent = 0
  WHERE id = ?1 AND deletedAt IS NULL AND NOT EXISTS (SELECT 1 FROM ledger WHERE accountId = ?1 AND entryKey = ?2)`;
const CREDIT_ENTRY_SQL = `
  INSERT INTO ledger (accountId, entryKey, kind, amount, balance, createdAt)
  SELECT id, ?2, 'credit', ?3, balance, ?4 FROM accounts WHERE id = ?1 AND deletedAt IS NULL ON CONFLICT DO NOTHING`;
const REPAYMENT_SQL = repaymentSql("?1");

/** The funds of the account ?1 now, and its entry ?2. */
export const RECORDED_SQL = `
  SELECT a.balance, a.owed, l.amount, l.owedChange FROM accounts a JOIN ledger l ON l.accountId = a.id AND l.entryKey = ?2
  WHERE a.id = ?1 AND a.deletedAt IS NULL`;
export type Recorded = Record<"balance" | "owed" | "amount" | "owedChange", number>;

export async function addCredits(env: Env, accountId: string, { amount, reference }: CreditRequest): Promise<Credited> {
  const entryKey = `credit:${reference}`;
  const answers = await runBatch(env, [
    statement(env, RAISE_BALANCE_SQL, accountId, entryKey, amount),
    statement(env, CREDIT_ENTRY_SQL, accountId, entryKey, amount, Date.now()),
    ...REPAYMENT_SQL.map((sql) => statement(env, sql, accountId)),
    statement(env, RECORDED_SQL, accountId, entryKey),
  ]);
  const stored = answers.at(-1)?.results[0] as Recorded | undefined;
  if (!stored) throw notFound("account");
  if (stored.amount !== amount) {
    throw new ApiError(
      "conflict",
      `This reference already added ${stored.amount} credits. Use a new one for another amount.`,
    );
  }
  const { balance, owed } = stored;
  return { balance, ...(owed > 0 && { owed }), applied: Boolean(answers[0]?.meta.changes) };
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
  const reference = /^(?:credit|debit):(.*)/s.exec(entryKey)?.[1] ?? null;
  return { kind, amount, owedChange, balance, taskId, sessionId, reference, createdAt: isoTime(createdAt) };
}

export const listLedger = (env: Env, accountId: string, query: PageQuery): Promise<Page<LedgerEntry>> =>
  newestFirst(env, ledger, eq(ledger.accountId, accountId), query, entryView);
