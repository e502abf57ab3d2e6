import type { Audit } from "../../../../protocol/admin.ts";
import { statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";

const PROBLEMS_PER_CHECK = 100;

const entryAmount = (entryKey: string): string =>
  `coalesce((SELECT amount FROM ledger WHERE accountId = t.accountId AND entryKey = ${entryKey}), 0)`;

// A deleted account's jobs go in steps, and its entries become totals, so only its sums are checked.
const IN_RANGE = "accountId IN (SELECT id FROM accounts WHERE id BETWEEN ?1 AND ?2 AND deletedAt IS NULL)";

// Each yields `id, message` for what is wrong in the accounts from ?1 to ?2, at the time ?3.
const CHECKS = {
  balance: `
    SELECT id, 'the balance is ' || balance || ' and the ledger adds up to ' || total AS message
    FROM (SELECT id, balance, (SELECT coalesce(sum(amount), 0) FROM ledger WHERE accountId = a.id) AS total
          FROM accounts a WHERE id BETWEEN ?1 AND ?2)
    WHERE balance != total`,
  owed: `
    SELECT id, 'it owes ' || owed || ' with a balance of ' || balance || ', and the ledger adds up to ' || total AS message
    FROM (SELECT id, owed, balance, (SELECT coalesce(sum(owedChange), 0) FROM ledger WHERE accountId = a.id) AS total
          FROM accounts a WHERE id BETWEEN ?1 AND ?2)
    WHERE owed != total OR owed < 0 OR (owed > 0 AND balance > 0)`,
  runningBalance: `
    SELECT accountId AS id, 'the entry ' || entryKey || ' shows a balance of ' || balance || ', not ' || total AS message
    FROM (SELECT *, sum(amount) OVER (PARTITION BY accountId ORDER BY seq) AS total
          FROM ledger WHERE ${IN_RANGE})
    WHERE balance != total`,
  taskCharge: `
    SELECT id, 'the ' || status || ' task shows ' || credits || ' credits and the ledger took ' || taken AS message
    FROM (SELECT id, status, credits, chargeKept, -${entryAmount("'charge:' || t.id")} - ${entryAmount("'refund:' || t.id")} AS taken
          FROM tasks t WHERE ${IN_RANGE})
    WHERE credits != taken OR (status IN ('failed', 'cancelled') AND taken != 0 AND NOT chargeKept)`,
  sessionCharge: `
    SELECT id, 'the session shows ' || credits || ' credits and the ledger took ' || taken AS message
    FROM (SELECT id, credits, -${entryAmount("'refund:' || t.id")} - (
            SELECT coalesce(sum(amount), 0) FROM ledger WHERE accountId = t.accountId
            AND entryKey BETWEEN 'charge:' || t.id || ':' AND 'charge:' || t.id || ';') AS taken
          FROM sessions t WHERE ${IN_RANGE})
    WHERE credits != taken`,
  strayEntry: `
    SELECT accountId AS id, 'the entry ' || entryKey || ' belongs to no task or session' AS message
    FROM ledger l WHERE ${IN_RANGE} AND kind IN ('charge', 'refund') AND entryKey NOT GLOB 'pruned:*'
      AND NOT EXISTS (SELECT 1 FROM tasks WHERE id = l.taskId) AND NOT EXISTS (SELECT 1 FROM sessions WHERE id = l.sessionId)`,
  overdueTask: `
    SELECT id, 'the task is still ' || status || ' past its deadline' AS message
    FROM tasks WHERE ${IN_RANGE} AND finishedAt IS NULL AND deadlineAt < ?3`,
  overdueSession: `
    SELECT id, 'the session is still open past its deadline' AS message
    FROM sessions WHERE ${IN_RANGE} AND closedAt IS NULL AND deadlineAt < ?3`,
};

/** Reads every row of the accounts that it covers, in one transaction, so live traffic cannot cause a false alarm. */
export async function audit(env: Env, accountId?: string): Promise<Audit> {
  const range = accountId ? [accountId, accountId] : ["", "~"];
  const checks = Object.entries(CHECKS);
  const found = await env.DB.batch<{ id: string; message: string }>(
    checks.map(([, sql]) => statement(env, `${sql} LIMIT ?4`, ...range, Date.now(), PROBLEMS_PER_CHECK)),
  );
  const problems = checks.flatMap(([check], at) => found[at]?.results.map((problem) => ({ check, ...problem })) ?? []);
  return { ok: problems.length === 0, problems };
}
