import { balanceTooLow, chargeStatements, explainUncovered, isUncovered } from "../billing/charges.ts";
import { askPool } from "../dispatch/pools.ts";
import type { CustomerContext } from "../http/endpoint.ts";
import { ApiError, unavailable } from "../http/errors.ts";
import { logError } from "../log.ts";
import { insertRows, runBatch, statement, violates } from "../storage/database.ts";
import { accountsWithDueEvents, wakeCourier } from "../webhooks/events.ts";
import type { PlannedTask } from "./planning.ts";

// Admission has three steps, so that no crash between them strands a paid task:
//   1. The pool durably reserves a place for the task.
//   2. One D1 batch writes the task, its ledger entry and the balance. From here the task is accepted.
//   3. The pool is told to start it.
// A reservation that hears nothing more asks D1 itself, and then starts or disappears.

export const byPool = (planned: PlannedTask[]): [string, PlannedTask[]][] => [
  ...Map.groupBy(planned, ({ row }) => row.pool),
];
export const idsOf = (planned: PlannedTask[]): string[] => planned.map(({ row }) => row.id);

async function reserve({ env, caller }: CustomerContext, planned: PlannedTask[]): Promise<void> {
  for (const [name, share] of byPool(planned)) {
    const request = {
      orders: share.map(({ order }) => order),
      limits: caller.limits,
      settingsVersion: caller.settings.version,
    };
    const refusal = await askPool(env, name, (pool) => pool.reserveTasks(request));
    if (refusal) throw ApiError.from(refusal);
  }
  await Promise.all(planned.map(({ input }) => input.store()));
}

/** `maybeRecorded`: D1's answer was lost, so the pool must look, and refund what it finds. */
async function withdraw({ env }: CustomerContext, planned: PlannedTask[], maybeRecorded: boolean): Promise<void> {
  for (const [name, share] of byPool(planned)) {
    await askPool(env, name, (pool) => pool.withdraw(idsOf(share), maybeRecorded)).catch((error: unknown) =>
      logError("could not withdraw a reservation", error),
    );
  }
}

export interface AdmissionOptions {
  /** With a key, the caller can come back for work whose acceptance it did not hear of. */
  hasIdempotencyKey: boolean;
  /** Joins the transaction, after the tasks' rows. */
  extra?: D1PreparedStatement[];
}

/** Steps 1 and 2: accepts and charges all of the tasks, or none. */
export async function admitTasks(
  context: CustomerContext,
  planned: PlannedTask[],
  options: AdmissionOptions,
): Promise<void> {
  const { env, caller } = context;
  const rows = planned.map(({ row }) => row);
  const required = rows.reduce((sum, row) => sum + row.credits, 0);
  if (required > caller.account.balance) throw balanceTooLow(required, caller.account.balance);

  try {
    await reserve(context, planned);
  } catch (error) {
    if (error instanceof ApiError && byPool(planned).length === 1) throw error;
    await withdraw(context, planned, false);
    if (error instanceof ApiError) throw error;
    logError("could not reserve tasks", error);
    throw unavailable();
  }

  const charges = rows.map(({ id, credits }) => ({ entryKey: `charge:${id}`, credits, taskId: id }));
  try {
    const answers = await runBatch(env, [
      ...insertRows(env, "tasks", rows),
      ...(options.extra ?? []),
      ...chargeStatements(env, { accountId: caller.account.id, budgets: caller.key.budgets }, charges),
      accountsWithDueEvents(env, [caller.account.id]),
    ]);
    if (answers.at(-1)?.results.length) context.execution.waitUntil(wakeCourier(env, caller.account.id));
  } catch (error) {
    // A try whose answer was lost may have committed, and then its repeat collides with it.
    const recorded = await statement(env, "SELECT 1 FROM tasks WHERE id = ?1", rows[0]?.id ?? "")
      .first()
      .catch(() => undefined);
    if (recorded) return;
    const refused = isUncovered(error) || violates(error, "idempotencyKey");
    if (refused || !options.hasIdempotencyKey) await withdraw(context, planned, !refused || recorded === undefined);
    if (isUncovered(error)) throw await explainUncovered(env, caller, required, error);
    if (!refused) logError("could not record tasks", error);
    throw unavailable();
  }
}
