import type { StoredArtifact } from "../../../../protocol/jobs.ts";
import type { CloseReason } from "../../../../protocol/sessions.ts";
import { jsonRows, runBatch, statement, violates } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { FREE_WORK_BYTES } from "../accounts/allowance.ts";
import { type Charge, chargeStatements, isUncovered } from "../billing/charges.ts";
import { refundSql, usageSql } from "../billing/settlement-sql.ts";
import { accountsWithDueEvents, wakeCourier } from "../webhooks/events.ts";
import type { SessionOrder } from "./pool.ts";

export const minuteCharge = (
  { id, minutePrice }: Pick<SessionOrder, "id" | "minutePrice">,
  minute: number,
): Charge => ({
  entryKey: `charge:${id}:${minute}`,
  credits: minutePrice,
  sessionId: id,
});

/** Takes a charge of an open session, once. Returns false if the credits do not cover it. `host` replaces history's. */
export async function chargeSession(
  env: Env,
  session: SessionOrder,
  charge: Charge,
  host: string | null = null,
): Promise<boolean> {
  if (charge.credits === 0) return true;
  try {
    const answers = await runBatch(env, [
      // On a closed session this breaks NOT NULL, which undoes the charge.
      statement(
        env,
        "UPDATE sessions SET credits = iif(closedAt IS NULL, credits + ?2, NULL), host = coalesce(?3, host) WHERE id = ?1",
        session.id,
        charge.credits,
        host,
      ),
      ...chargeStatements(env, session, [charge]),
      accountsWithDueEvents(env, [session.accountId]),
    ]);
    if (answers.at(-1)?.results.length) await wakeCourier(env, session.accountId);
    return true;
  } catch (error) {
    if (isUncovered(error)) return false;
    if (violates(error, "ledger.entryKey") || violates(error, "sessions.credits")) return true;
    throw error;
  }
}

export interface SessionSettlement {
  id: string;
  /** One that never opened gives its Idempotency-Key back, so that the request can be tried again. */
  opened: boolean;
  /** For the minutes that had started. What was charged beyond them is refunded. */
  owed: number;
  closedAt: number;
  closeReason: CloseReason;
  trace: StoredArtifact | null;
  purgeAt: number | null;
  hasBlobs: boolean;
}

const CLOSINGS = jsonRows(["id", "opened", "owed", "closedAt", "closeReason", "trace", "purgeAt", "hasBlobs"]);

const ENDING = `
  SELECT s.seq AS position, s.id, s.accountId, s.keyId, s.host, s.createdAt, 'session' AS mode, e.closedAt AS endedAt,
         min(s.credits, e.owed) AS credits, s.credits - e.owed AS refund, e.opened,
         NULL AS errorCode, 0 AS tasks, 0 AS succeeded, 0 AS failed, 0 AS durationMs
  FROM (${CLOSINGS}) e CROSS JOIN sessions s ON s.id = e.id WHERE s.closedAt IS NULL`;

const CLOSING_SQL = [
  ...refundSql(ENDING, "sessionId"),
  usageSql(ENDING),
  `WITH free AS MATERIALIZED (SELECT accountId FROM (${ENDING}) WHERE opened AND credits = 0)
   UPDATE accounts SET storedBytes = storedBytes - ${FREE_WORK_BYTES} * (SELECT count(*) FROM free WHERE accountId = accounts.id)
   WHERE id IN (SELECT accountId FROM free)`,
  `WITH e AS MATERIALIZED (${CLOSINGS})
   UPDATE sessions SET (credits, closedAt, closeReason, trace, purgeAt, hasBlobs, idempotencyKey) =
     (SELECT min(sessions.credits, e.owed), e.closedAt, e.closeReason, e.trace, e.purgeAt, e.hasBlobs,
             iif(e.opened, sessions.idempotencyKey, NULL) FROM e WHERE e.id = sessions.id)
   WHERE id IN (SELECT id FROM e) AND closedAt IS NULL`,
];

/** The statements that close sessions and make their charges final. Running them again changes nothing. */
export function closingStatements(env: Env, settlements: SessionSettlement[]): D1PreparedStatement[] {
  return CLOSING_SQL.map((sql) => statement(env, sql, JSON.stringify(settlements)));
}
