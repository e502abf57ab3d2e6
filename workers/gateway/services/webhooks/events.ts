import { statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { objectClient } from "../../platform/objects.ts";

/** `events` yields `accountId, type, subjectId, data, happenedAt, webhookId, callbackUrl`. */
function deliverySql(events: string): string {
  return `
    INSERT INTO deliveries (id, accountId, webhookId, url, type, subjectId, data, createdAt, nextAttemptAt)
    SELECT 'msg_' || lower(hex(randomblob(14))), w.accountId, w.id, iif(w.id = v.webhookId, v.callbackUrl, ''),
           v.type, v.subjectId, v.data, v.happenedAt, v.happenedAt
    FROM (${events}) v CROSS JOIN webhooks w ON w.accountId = v.accountId
    WHERE w.status = 'active' AND (w.id = v.webhookId OR instr(w.events, '"' || v.type || '"'))`;
}

/** A task's `callbackUrl` takes the place of its webhook's own URL. */
export const taskEventSql = (endingTasks: string): string =>
  deliverySql(`SELECT accountId, 'task.' || status AS type, id AS subjectId, NULL AS data, endedAt AS happenedAt,
                      webhookId, callbackUrl FROM (${endingTasks})`);

export const batchEventSql = (endingBatches: string): string =>
  deliverySql(`SELECT accountId, 'batch.ended' AS type, id AS subjectId, NULL AS data, endedAt AS happenedAt,
                      NULL AS webhookId, NULL AS callbackUrl FROM (${endingBatches})`);

const LOW_BALANCE_SQL = deliverySql(`
  SELECT id AS accountId, 'balance.low' AS type, id AS subjectId, ?3 AS happenedAt, NULL AS webhookId, NULL AS callbackUrl,
         json_object('accountId', id, 'balance', CAST(max(0, balance - ?2) AS INTEGER),
                     'threshold', coalesce(lowBalanceThreshold, toppedUpTo / 10)) AS data
  FROM accounts WHERE id = ?1 AND NOT lowBalanceSent
    AND max(0, balance - ?2) < coalesce(lowBalanceThreshold, toppedUpTo / 10)`);

/** Goes before the statement that takes the charge or debit. It is sent once until the next top-up. */
export const lowBalanceEvent = (env: Env, accountId: string, charge: number): D1PreparedStatement =>
  statement(env, LOW_BALANCE_SQL, accountId, charge, Date.now());

/** Ends a batch that may have written events. It yields the `accountId` of each courier to wake. */
export const accountsWithDueEvents = (env: Env, accountIds: string[]): D1PreparedStatement =>
  statement(
    env,
    `SELECT value AS accountId FROM json_each(?1)
     WHERE EXISTS (SELECT 1 FROM deliveries WHERE accountId = value AND nextAttemptAt <= ?2)`,
    JSON.stringify(accountIds),
    Date.now(),
  );

export interface CourierMethods {
  /** Sends the account's deliveries that are due. */
  wake(accountId: string): Promise<void>;
  /** Drops all that it stores, for an account that has no webhooks left. */
  forget(): Promise<void>;
}

export const callCourier = objectClient<CourierMethods>("COURIERS");

export const wakeCourier = (env: Env, accountId: string): Promise<void> =>
  callCourier(env, accountId, (courier) => courier.wake(accountId));
