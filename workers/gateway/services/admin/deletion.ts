import type { DeletedAccount } from "../../../../protocol/admin.ts";
import { runBatch, statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { notFound } from "../../platform/errors.ts";
import { logError } from "../../platform/log.ts";
import type { AccountRow } from "../accounts/tables.ts";
import { foldLedger, ledgerTotals } from "../billing/ledger-totals.ts";
import { eraseJobs } from "../jobs/erasure.ts";
import { scheduleSweep } from "../jobs/retention.ts";
import { callLimiter } from "../limits/limiter.ts";
import { callPools } from "../pools/pools.ts";
import { eraseProfiles } from "../profiles/erasure.ts";
import { callCourier } from "../webhooks/events.ts";
import { endWork, poolsOf } from "./cancellation.ts";

// One transaction shuts the account. From then on its keys are unknown, and every statement that would add a job, key,
// webhook or profile to it is refused, so erasing only has to outlast the work that was live. It keeps no record of its
// progress: each stage looks at what is left, so it can be interrupted, repeated or run twice at once.

/** A turn starts no step after this long, or after this many: a Worker may make only so many calls. */
const TURN_MS = 5000;
const STEPS_PER_TURN = 10;
/** Between turns, so that a large account leaves the database to the others. */
const REST_MS = 250;
const FAULT_RETRY_MS = 5000;
const ROWS_PER_STEP = 1000;

const SHUT_SQL = `
  UPDATE accounts SET deletedAt = coalesce(deletedAt, ?2), status = 'suspended', name = '', email = NULL, plan = NULL,
    limits = '{}', lowBalanceThreshold = NULL
  WHERE id = ?1 RETURNING erasedAt`;
const ERASED_SQL = "UPDATE accounts SET erasedAt = coalesce(erasedAt, ?2) WHERE id = ?1";
// At random, so that one whose work will not end holds up no other.
const UNFINISHED_SQL = `
  SELECT id FROM accounts INDEXED BY accounts_to_erase WHERE deletedAt > 0 AND erasedAt IS NULL ORDER BY random() LIMIT 2`;

/** One bounded step. True once nothing of its kind is left. */
type Stage = (env: Env, accountId: string) => Promise<boolean>;

const eraseRows =
  (table: "deliveries" | "keys"): Stage =>
  async (env, accountId) => {
    const sql = `DELETE FROM ${table} WHERE seq IN (SELECT seq FROM ${table} WHERE accountId = ?1 LIMIT ${ROWS_PER_STEP})`;
    const [deleted] = await runBatch(env, [statement(env, sql, accountId)]);
    return (deleted?.meta.changes ?? 0) < ROWS_PER_STEP;
  };

const STAGES: Stage[] = [eraseRows("deliveries"), eraseRows("keys"), eraseProfiles, eraseJobs, foldLedger];

/** True once the account is erased. */
async function takeTurn(env: Env, accountId: string): Promise<boolean> {
  const deadline = Date.now() + TURN_MS;
  const pools = await poolsOf(env, accountId);
  if ((await endWork(env, accountId, pools, deadline)).more) return false;
  await callPools(env, pools, (pool) => pool.forgetAccount(accountId));
  let steps = 0;
  for (const stage of STAGES) {
    while (!(await stage(env, accountId))) if (++steps === STEPS_PER_TURN || Date.now() > deadline) return false;
  }
  await callCourier(env, accountId, (courier) => courier.forget());
  await callLimiter(env, accountId, (limiter) => limiter.forget());
  await runBatch(env, [statement(env, ERASED_SQL, accountId, Date.now())]);
  return true;
}

/** Takes a turn. Gives null if that was the last, or else the time for the next. */
async function erase(env: Env, accountId: string): Promise<number | null> {
  try {
    return (await takeTurn(env, accountId)) ? null : Date.now() + REST_MS;
  } catch (error) {
    logError("could not erase an account", error, { accountId });
    return Date.now() + FAULT_RETRY_MS;
  }
}

export async function deleteAccount(env: Env, id: string): Promise<DeletedAccount> {
  const [shut] = await runBatch(env, [
    statement(env, SHUT_SQL, id, Date.now()),
    statement(env, "DELETE FROM webhooks WHERE accountId = ?1", id),
  ]);
  const account = shut?.results[0] as Pick<AccountRow, "erasedAt"> | undefined;
  if (!account) throw notFound("account");
  if (account.erasedAt === null) {
    // First, because this request may not live to the end of its turn.
    await scheduleSweep(env, Date.now() + TURN_MS);
    if ((await erase(env, id)) !== null) return { id, deleted: true, erased: false, totals: null };
  }
  return { id, deleted: true, erased: true, totals: await ledgerTotals(env, id) };
}

/** For the Janitor: a turn for one unfinished erasure. Gives the time for the next, or null if none is left. */
export async function continueErasures(env: Env): Promise<number | null> {
  const [first, another] = (await statement(env, UNFINISHED_SQL).all<{ id: string }>()).results;
  if (!first) return null;
  return (await erase(env, first.id)) ?? (another ? Date.now() + REST_MS : null);
}
