import { runBatch, statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";

const ENTRIES_PER_STEP = 1000;

const IS_TOTAL = "entryKey BETWEEN 'total:' AND 'total;'";
const OLDEST = `
  SELECT seq, kind, amount, owedChange FROM ledger INDEXED BY ledger_by_account
  WHERE accountId = ?1 AND NOT ${IS_TOTAL} ORDER BY seq LIMIT ${ENTRIES_PER_STEP}`;

const FOLD_SQL = [
  `INSERT INTO ledger (accountId, entryKey, kind, amount, owedChange, balance, createdAt)
   SELECT ?1, 'total:' || kind, kind, sum(amount), sum(owedChange), 0, (SELECT deletedAt FROM accounts WHERE id = ?1)
   FROM (${OLDEST}) WHERE true GROUP BY kind
   ON CONFLICT DO UPDATE SET amount = amount + excluded.amount, owedChange = owedChange + excluded.owedChange`,
  `UPDATE ledger SET balance = (SELECT sum(amount) FROM ledger l WHERE accountId = ?1 AND ${IS_TOTAL} AND +l.seq <= ledger.seq)
   WHERE accountId = ?1 AND ${IS_TOTAL}`,
  `DELETE FROM ledger WHERE seq IN (SELECT seq FROM (${OLDEST}))`,
];

/**
 * One step in replacing a deleted account's entries, with their references, by a total for each kind. The ledger adds
 * up to the same after every step. True once only totals are left.
 */
export async function foldLedger(env: Env, accountId: string): Promise<boolean> {
  const answers = await runBatch(
    env,
    FOLD_SQL.map((sql) => statement(env, sql, accountId)),
  );
  return (answers.at(-1)?.meta.changes ?? 0) < ENTRIES_PER_STEP;
}

export async function ledgerTotals(env: Env, accountId: string): Promise<Record<string, number>> {
  const query = statement(env, `SELECT kind, amount FROM ledger WHERE accountId = ?1 AND ${IS_TOTAL}`, accountId);
  const { results } = await query.all<{ kind: string; amount: number }>();
  return Object.fromEntries(results.map(({ kind, amount }) => [kind, amount]));
}
