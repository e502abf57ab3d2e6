// SQL shared by the settlement of tasks and of sessions. Each function takes a SELECT of the work that is ending now,
// which yields nothing for work that has ended before. That is what makes a repeated settlement change nothing.

/** Follows whatever raises balances, in its batch, so that nothing can be spent while credits are owed. */
export function repaymentSql(accountIds: string): string[] {
  const owing = `id IN (${accountIds}) AND owed > 0 AND balance > 0`;
  return [
    `INSERT INTO ledger (accountId, entryKey, kind, amount, owedChange, balance, createdAt)
     SELECT id, 'repayment:' || lower(hex(randomblob(8))), 'repayment', -min(balance, owed), -min(balance, owed),
            max(0, balance - owed), (SELECT createdAt FROM ledger WHERE accountId = accounts.id ORDER BY seq DESC LIMIT 1)
     FROM accounts WHERE ${owing}`,
    `UPDATE accounts SET balance = max(0, balance - owed), owed = max(0, owed - balance) WHERE ${owing}`,
  ];
}

/** `ending` yields `position, id, accountId, keyId, refund, endedAt`. */
export function refundSql(ending: string, idColumn: "taskId" | "sessionId"): string[] {
  const refunds = `WITH refunds AS MATERIALIZED (SELECT * FROM (${ending}) WHERE refund > 0)`;
  return [
    `${refunds} INSERT INTO ledger (accountId, entryKey, kind, amount, balance, ${idColumn}, createdAt)
     SELECT r.accountId, 'refund:' || r.id, 'refund', r.refund,
            a.balance + sum(r.refund) OVER (PARTITION BY r.accountId ORDER BY r.position), r.id, r.endedAt
     FROM refunds r CROSS JOIN accounts a ON a.id = r.accountId ORDER BY r.position`,
    `${refunds} UPDATE accounts SET balance = balance + (SELECT sum(refund) FROM refunds WHERE accountId = accounts.id)
     WHERE id IN (SELECT accountId FROM refunds)`,
    ...repaymentSql(`${refunds} SELECT accountId FROM refunds`),
    `${refunds}, shares AS MATERIALIZED (
       SELECT b.value AS keyId, r.refund FROM refunds r CROSS JOIN keys k ON k.id = r.keyId CROSS JOIN json_each(k.budgets) b)
     UPDATE keys SET creditsUsed = creditsUsed - (SELECT sum(refund) FROM shares WHERE keyId = keys.id)
     WHERE id IN (SELECT keyId FROM shares)`,
  ];
}

export const HOUR_MS = 3_600_000;
export const DAY_HOURS = 24;

/** `ending` yields `accountId, createdAt, mode, host, keyId, errorCode, tasks, succeeded, failed, credits, durationMs`. */
export function usageSql(ending: string): string {
  return `
    INSERT INTO usage (accountId, dimension, hour, value, tasks, succeeded, failed, credits, durationMs)
    SELECT accountId, d.value, iif(d.value = 'hostDay', createdAt / ${DAY_HOURS * HOUR_MS} * ${DAY_HOURS}, createdAt / ${HOUR_MS}),
           CASE d.value WHEN 'mode' THEN mode WHEN 'key' THEN keyId WHEN 'error' THEN errorCode ELSE coalesce(host, '') END,
           sum(tasks), sum(succeeded), sum(failed), sum(credits), sum(durationMs)
    FROM (${ending}) CROSS JOIN json_each('["mode","host","hostDay","key","error"]') d
    WHERE d.value != 'error' OR errorCode IS NOT NULL GROUP BY 1, 2, 3, 4
    ON CONFLICT DO UPDATE SET tasks = tasks + excluded.tasks, succeeded = succeeded + excluded.succeeded,
      failed = failed + excluded.failed, credits = credits + excluded.credits, durationMs = durationMs + excluded.durationMs`;
}
