import type { Failure, FailureCode } from "../../../../protocol/errors.ts";
import { jsonRows, statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { dayOf } from "../../platform/time-range.ts";

// A page that has loaded can be read by the task's actions, and sent anywhere, before the task fails on purpose.

export const REFUND_DENIED =
  "It kept its charge, because its page had loaded and the account had used up maxRefundsPerDay for that UTC day.";

const ALWAYS_REFUNDED: FailureCode[] = ["browser_crashed", "node_lost", "no_capacity", "blocked"];
const UNREACHABLE: FailureCode[] = ["navigation_failed", "proxy_failed", "target_denied"];

/** For a browser task that did not succeed although its page had loaded. A cancelled one has no error. */
export function countsAsRefund(error: Failure | undefined): boolean {
  if (!error) return true;
  // After other actions, an address that leads nowhere is as good as any way to fail on purpose.
  if (UNREACHABLE.includes(error.code)) return Number(error.details?.index) > 0;
  return !ALWAYS_REFUNDED.includes(error.code);
}

export interface CountedRefund {
  id: string;
  maxRefundsPerDay: number;
}

const USED = "iif(refundDay = ?2, refunds, 0)";

const COUNTED = `
  SELECT t.id, t.accountId, t.chargeKept, e.maxRefundsPerDay
  FROM (${jsonRows(["id", "maxRefundsPerDay"])}) e CROSS JOIN tasks t ON t.id = e.id
  WHERE t.finishedAt IS NULL AND t.credits > 0`;

const KEEP_CHARGES_SQL = `
  UPDATE tasks SET chargeKept = 1 WHERE id IN (
    SELECT id FROM (SELECT c.id, c.maxRefundsPerDay, ${USED} + row_number() OVER (PARTITION BY c.accountId) AS number
                    FROM (${COUNTED}) c CROSS JOIN accounts a ON a.id = c.accountId)
    WHERE number > maxRefundsPerDay)`;

const COUNT_SQL = `
  WITH refunded AS MATERIALIZED (SELECT accountId FROM (${COUNTED}) WHERE NOT chargeKept)
  UPDATE accounts SET refunds = ${USED} + (SELECT count(*) FROM refunded WHERE accountId = accounts.id), refundDay = ?2
  WHERE id IN (SELECT accountId FROM refunded)`;

/** Opens a settlement: counts these refunds, and marks the live tasks that are past their account's limit. */
export const refundLimitStatements = (env: Env, refunds: CountedRefund[]): D1PreparedStatement[] =>
  refunds.length === 0
    ? []
    : [KEEP_CHARGES_SQL, COUNT_SQL].map((sql) => statement(env, sql, JSON.stringify(refunds), dayOf(Date.now())));
