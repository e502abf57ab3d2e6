import type { Debited, DebitRequest } from "../../../../protocol/admin.ts";
import { runBatch, statement, violates } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { ApiError, notFound } from "../../platform/errors.ts";
import { logError } from "../../platform/log.ts";
import { accountsWithDueEvents, lowBalanceEvent, wakeCourier } from "../webhooks/events.ts";
import { RECORDED_SQL, type Recorded } from "./ledger.ts";

const ENTRY_SQL = `
  INSERT INTO ledger (accountId, entryKey, kind, amount, owedChange, balance, createdAt)
  SELECT id, ?2, 'debit', -min(balance, ?3), max(0, ?3 - balance), max(0, balance - ?3), ?4
  FROM accounts WHERE id = ?1 AND deletedAt IS NULL`;

const TAKE_SQL = `
  UPDATE accounts SET balance = max(0, balance - ?2), owed = owed + max(0, ?2 - balance),
    lowBalanceSent = lowBalanceSent OR max(0, balance - ?2) < coalesce(lowBalanceThreshold, toppedUpTo / 10)
  WHERE id = ?1 AND deletedAt IS NULL`;

/** False if the ledger has the entry already, which aborts the batch. */
async function takeOnce(env: Env, accountId: string, entryKey: string, amount: number): Promise<boolean> {
  try {
    const answers = await runBatch(env, [
      statement(env, ENTRY_SQL, accountId, entryKey, amount, Date.now()),
      lowBalanceEvent(env, accountId, amount),
      statement(env, TAKE_SQL, accountId, amount),
      accountsWithDueEvents(env, [accountId]),
    ]);
    if (answers.at(-1)?.results.length) {
      await wakeCourier(env, accountId).catch((error: unknown) => logError("could not wake a courier", error));
    }
    return true;
  } catch (error) {
    if (violates(error, "ledger.entryKey")) return false;
    throw error;
  }
}

/** Takes what the balance holds. The rest is owed, and is paid by whatever next raises the balance. */
export async function debit(env: Env, accountId: string, { amount, reference }: DebitRequest): Promise<Debited> {
  const entryKey = `debit:${reference}`;
  const applied = await takeOnce(env, accountId, entryKey, amount);
  const recorded = await statement(env, RECORDED_SQL, accountId, entryKey).first<Recorded>();
  if (!recorded) throw notFound("account");
  const debited = recorded.owedChange - recorded.amount;
  if (debited !== amount) {
    const message = `This reference already debited ${debited} credits. Use a new one for another amount.`;
    throw new ApiError("conflict", message);
  }
  return { balance: recorded.balance, owed: recorded.owed, applied };
}
