import { runBatch, statement, violates } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { ApiError, unavailable } from "../../platform/errors.ts";
import { logError } from "../../platform/log.ts";
import { allowanceUsed, type Claim, claimStatement, isOverAllowance } from "../accounts/allowance.ts";
import type { CustomerContext } from "../accounts/customer.ts";
import { balanceTooLow, type Charge, chargeStatements, explainUncovered, isUncovered } from "../billing/charges.ts";
import { callPool } from "../pools/pools.ts";
import { accountsWithDueEvents, wakeCourier } from "../webhooks/events.ts";
import type { JobTable } from "./retention.ts";

// Tasks and sessions are admitted in three steps, so that no crash between them strands paid work:
//   1. The pool durably reserves a place for the job.
//   2. One D1 batch writes the job, its ledger entry and the balance. From here the job is accepted.
//   3. The pool is told to start it.
// A reservation that hears nothing more asks D1 itself, and then starts, is refunded or disappears.

interface Reservation {
  /** The statements that write the jobs. */
  inserts: D1PreparedStatement[];
}

export interface Admission<Reserved extends Reservation = Reservation> {
  table: JobTable;
  jobs: { id: string; pool: string }[];
  charges: Charge[];
  /** What the jobs count against the account's allowance. */
  claim(): Promise<Claim>;
  /** Deletes what `reserve` wrote to R2. */
  discard?(): Promise<void>;
  /** Step 1. Throws the pool's refusal. */
  reserve(): Promise<Reserved>;
  /** Whether the caller can come back for jobs whose acceptance it did not hear of, so that they should still run. */
  resumable: boolean;
  /** Explains a constraint of `table` that the batch broke. */
  refusalOf?(error: unknown): ApiError | undefined;
}

/** The ids of jobs, for each pool that has some. */
export const idsByPool = (jobs: Admission["jobs"]): [pool: string, ids: string[]][] =>
  [...Map.groupBy(jobs, (job) => job.pool)].map(([pool, own]) => [pool, own.map((job) => job.id)]);

async function withdraw(env: Env, jobs: Admission["jobs"], maybeRecorded: boolean): Promise<void> {
  for (const [name, ids] of idsByPool(jobs)) {
    await callPool(env, name, (pool) => pool.withdraw(ids, maybeRecorded)).catch((error: unknown) =>
      logError("could not withdraw a reservation", error),
    );
  }
}

/** What this misses is left to the janitor. */
const discard = async (admission: Admission): Promise<void> =>
  admission.discard?.().catch((error: unknown) => logError("could not delete a refused job's objects", error));

async function reserve<Reserved extends Reservation>(env: Env, admission: Admission<Reserved>): Promise<Reserved> {
  try {
    return await admission.reserve();
  } catch (error) {
    const refused = error instanceof ApiError;
    // A pool that refuses has reserved nothing, but one before it may have.
    if (!refused || idsByPool(admission.jobs).length > 1) await withdraw(env, admission.jobs, false);
    if (refused) throw error;
    await discard(admission);
    logError(`could not reserve ${admission.table}`, error);
    throw unavailable();
  }
}

/** Steps 1 and 2: accepts and charges all of the jobs, or none. Gives what `reserve` gave. */
export async function admit<Reserved extends Reservation>(
  context: CustomerContext,
  admission: Admission<Reserved>,
): Promise<Reserved> {
  const { env, execution, caller } = context;
  const { table, jobs, charges } = admission;
  const { account, key } = caller;
  const required = charges.reduce((sum, charge) => sum + charge.credits, 0);
  if (required > account.balance) throw balanceTooLow(required, account.balance);
  const claim = await admission.claim();
  const reserved = await reserve(env, admission);
  try {
    const answers = await runBatch(env, [
      ...reserved.inserts,
      ...chargeStatements(env, { accountId: account.id, budgets: key.budgets, alsoSet: claim }, charges),
      ...(required === 0 ? [claimStatement(env, account.id, claim)] : []),
      accountsWithDueEvents(env, [account.id]),
    ]);
    if (answers.at(-1)?.results.length) execution.waitUntil(wakeCourier(env, account.id));
    return reserved;
  } catch (error) {
    // A try whose answer was lost may have committed, and then its repeat collides with it.
    const lookup = statement(env, `SELECT 1 FROM ${table} WHERE id = ?1`, jobs[0]?.id ?? "");
    const recorded = await lookup.first().catch(() => undefined);
    if (recorded) return reserved;
    const refusal = admission.refusalOf?.(error);
    const refused =
      refusal !== undefined || isUncovered(error) || isOverAllowance(error) || violates(error, "idempotencyKey");
    if (refused || !admission.resumable) await withdraw(env, jobs, !refused || recorded === undefined);
    if (refused && recorded === null) await discard(admission);
    if (isOverAllowance(error)) throw await allowanceUsed(context);
    if (isUncovered(error)) throw await explainUncovered(env, caller, required, error);
    if (!refused) logError(`could not record ${table}`, error);
    throw refusal ?? unavailable();
  }
}
