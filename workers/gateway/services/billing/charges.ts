import { statement, violates } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { ApiError } from "../../platform/errors.ts";
import { accountDeleted } from "../accounts/account.ts";
import type { Customer } from "../accounts/customer.ts";
import { lowBalanceEvent } from "../webhooks/events.ts";

export interface Charge {
  entryKey: string;
  credits: number;
  taskId?: string;
  sessionId?: string;
}

export interface Payer {
  accountId: string;
  /** The `budgets` of the key that pays. */
  budgets: string;
  /** More assignments for the statement that lowers the balance, if there is one. They read `value` as ?3. */
  alsoSet?: { sql: string; value: string };
}

// For a deleted account this breaks NOT NULL, so that a request in flight records nothing behind the erasure.
const REFUSE_DELETED_SQL = "UPDATE accounts SET status = NULL WHERE id = ?1 AND deletedAt IS NOT NULL";

/**
 * The statements that take credits, for the batch that records what they buy. The batch aborts as a whole
 * when the balance or a key's limit does not cover them, when an entry is already in the ledger,
 * or when the account has been deleted.
 */
export function chargeStatements(
  env: Env,
  { accountId, budgets, alsoSet }: Payer,
  charges: Charge[],
): D1PreparedStatement[] {
  let total = 0;
  const entries = charges
    .filter((charge) => charge.credits > 0)
    .map((charge) => {
      total += charge.credits;
      return { ...charge, soFar: total };
    });
  const refuseDeleted = statement(env, REFUSE_DELETED_SQL, accountId);
  if (total === 0) return [refuseDeleted];
  return [
    refuseDeleted,
    statement(
      env,
      `INSERT INTO ledger (accountId, entryKey, kind, amount, balance, taskId, sessionId, createdAt)
       SELECT a.id, e.value ->> 'entryKey', 'charge', -(e.value ->> 'credits'), a.balance - (e.value ->> 'soFar'),
              e.value ->> 'taskId', e.value ->> 'sessionId', ?3
       FROM accounts a CROSS JOIN json_each(?1) e WHERE a.id = ?2 ORDER BY e.key`,
      JSON.stringify(entries),
      accountId,
      Date.now(),
    ),
    lowBalanceEvent(env, accountId, total),
    statement(
      env,
      `UPDATE accounts SET balance = balance - ?2,
         lowBalanceSent = lowBalanceSent OR balance - ?2 < coalesce(lowBalanceThreshold, toppedUpTo / 10)
         ${alsoSet ? `, ${alsoSet.sql}` : ""}
       WHERE id = ?1`,
      accountId,
      total,
      ...(alsoSet ? [alsoSet.value] : []),
    ),
    statement(
      env,
      "UPDATE keys SET creditsUsed = creditsUsed + ?2 WHERE id IN (SELECT value FROM json_each(?1))",
      budgets,
      total,
    ),
  ];
}

const isPayerDeleted = (error: unknown): boolean => violates(error, "accounts.status");

export const isUncovered = (error: unknown): boolean =>
  isPayerDeleted(error) || violates(error, "balance_covers_charges") || violates(error, "key_limit_covers_charges");

export function balanceTooLow(required: number, balance: number): ApiError {
  const message = `This needs ${required} credits and the balance is ${balance}. Add credits and try again.`;
  return new ApiError("insufficient_credits", message, { required, balance });
}

/** Explains a charge that a constraint refused. */
export async function explainUncovered(
  env: Env,
  { account, key }: Customer,
  required: number,
  error: unknown,
): Promise<ApiError> {
  if (isPayerDeleted(error)) return accountDeleted();
  const funds = await statement(
    env,
    `SELECT balance, (SELECT min(creditLimit - creditsUsed) FROM keys WHERE id IN (SELECT value FROM json_each(?2))) AS keyLeft
     FROM accounts WHERE id = ?1`,
    account.id,
    key.budgets,
  ).first<{ balance: number; keyLeft: number | null }>();
  if (violates(error, "balance_covers_charges")) return balanceTooLow(required, funds?.balance ?? 0);
  const left = funds?.keyLeft ?? 0;
  const message = `This needs ${required} credits and the key's credit limit leaves ${left}. Use another key.`;
  return new ApiError("insufficient_credits", message, { required, balance: left, limitedBy: "key" });
}
