import { BYTES_PER_CREDIT, deliveryBytesSql, FREE_WORK_BYTES } from "../accounts/allowance.ts";

// How a task's end corrects what admission counted against its account's allowance.

/** What admission set aside for an error's JSON. */
const SET_ASIDE_BYTES = 100;
const SHORT_ERROR_BYTES = 170;
const SHORT_MESSAGE_CHARS = 80;

/**
 * A task that weighed more than its credits earn is counted no longer, and a long error that nobody paid for is. An
 * ordinary task changes nothing, and so writes no row. `ending` yields `accountId, credits, ranFree, weight, errorBytes`.
 */
export const recountSql = (ending: string): string => `
  WITH changes AS MATERIALIZED (
    SELECT accountId, sum(CASE WHEN ranFree THEN -weight - ${FREE_WORK_BYTES}
                               WHEN credits = 0 THEN 2 * max(0, errorBytes - ${SET_ASIDE_BYTES})
                               WHEN weight > credits * ${BYTES_PER_CREDIT} THEN -weight ELSE 0 END) AS bytes
    FROM (SELECT accountId, credits, ranFree, errorBytes, weight + ${deliveryBytesSql("ended.accountId")} AS weight
          FROM (${ending}) ended)
    GROUP BY accountId HAVING bytes != 0)
  UPDATE accounts SET storedBytes = min(storedBytes + (SELECT bytes FROM changes WHERE accountId = accounts.id),
                                        max(storedBytes, allowedBytes + 1))
  WHERE id IN (SELECT accountId FROM changes)`;

/** The error that history keeps: only its start, if it was not paid for and the account is past its allowance. */
export const keptErrorSql = (error: string, credits: string, accountId: string): string => `
  iif(octet_length(${error}) > ${SHORT_ERROR_BYTES} AND ${credits} = 0
        AND (SELECT storedDay > 0 AND storedBytes > allowedBytes FROM accounts WHERE id = ${accountId}),
      json_object('code', ${error} ->> 'code', 'message', substr(${error} ->> 'message', 1, ${SHORT_MESSAGE_CHARS}) || '…',
                  'details', json_object()),
      ${error})`;
