import { runBatch, statement } from "../../platform/database.ts";
import { historyKeptMs, pruningChore } from "./chore.ts";

// Neighbouring entries of pruned jobs merge into the later one, whose balance is already right. So amounts still add
// up to every balance shown, and credits and debits keep their place and their reference.

const isPruned = (entry: string): string => `${entry}.entryKey GLOB 'pruned:*'`;

/** A deleted account's ledger is summed up by its deletion. */
const OF_LIVE_ACCOUNT = "(SELECT deletedAt FROM accounts WHERE id = ledger.accountId) IS NULL";

const EARLIER = `iif(${isPruned("ledger")} AND ${OF_LIVE_ACCOUNT}, (
  SELECT json_array(p.seq, p.amount) FROM ledger p WHERE ${isPruned("p")} AND p.seq = (
    SELECT max(seq) FROM ledger o INDEXED BY ledger_by_account WHERE o.accountId = ledger.accountId AND o.seq < ledger.seq)), NULL)`;

const SUM_SQL = `
  UPDATE ledger SET amount = ?1 ->> ('$.' || seq), kind = iif(?1 ->> ('$.' || seq) > 0, 'refund', 'charge')
  WHERE seq IN (SELECT CAST(key AS INTEGER) FROM json_each(?1)) AND ${OF_LIVE_ACCOUNT}`;
const DROP_SQL = `DELETE FROM ledger WHERE seq IN (SELECT value FROM json_each(?1)) AND ${OF_LIVE_ACCOUNT}`;

export const ledgerHistory = pruningChore<{ seq: number; amount: number; earlier: string | null }>({
  table: "ledger",
  columns: `amount, ${EARLIER} AS earlier`,
  rowsPerStep: 1000,
  keptMs: historyKeptMs,
  async prune(env, entries) {
    const sums = new Map<number, number>();
    const merged: number[] = [];
    for (const { seq, amount, earlier } of entries) {
      if (earlier === null) continue;
      const [earlierSeq, earlierAmount]: [number, number] = JSON.parse(earlier);
      sums.set(seq, amount + (sums.get(earlierSeq) ?? earlierAmount));
      sums.delete(earlierSeq);
      merged.push(earlierSeq);
    }
    if (merged.length === 0) return;
    await runBatch(env, [
      statement(env, SUM_SQL, JSON.stringify(Object.fromEntries(sums))),
      statement(env, DROP_SQL, JSON.stringify(merged)),
    ]);
  },
});
