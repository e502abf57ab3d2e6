import { DEFAULT_POOL } from "../../../protocol/common.ts";
import type { SessionJob } from "../../../protocol/jobs.ts";
import type { SessionSpec } from "../../../protocol/sessions.ts";
import { balanceTooLow, chargeStatements, explainUncovered, isUncovered } from "../billing/charges.ts";
import { pricesFor, refuseDeniedHost } from "../billing/prices.ts";
import type { SessionOrder } from "../dispatch/jobs.ts";
import { askPool, refuseUnknownPool } from "../dispatch/pools.ts";
import { SESSION_STEP_MS } from "../dispatch/session-desk.ts";
import type { CustomerContext } from "../http/endpoint.ts";
import { ApiError, unavailable } from "../http/errors.ts";
import { newId } from "../ids.ts";
import { logError } from "../log.ts";
import { createProfileBinder } from "../profiles/binding.ts";
import { insertRows, runBatch, violates } from "../storage/database.ts";
import { createOnce, type Idempotency } from "../tasks/idempotency.ts";
import { recordedTarget } from "../tasks/target.ts";
import { callSession, readSession } from "./calls.ts";
import { minuteCharge } from "./settlement.ts";
import type { SessionRow } from "./tables.ts";

/** Writes the session, takes its profile's hold and charges its first minute, or withdraws its reservation. */
async function record(context: CustomerContext, row: SessionRow, order: SessionOrder): Promise<void> {
  const { env, caller } = context;
  try {
    await runBatch(env, [
      ...insertRows(env, "sessions", [row]),
      ...chargeStatements(env, order, [minuteCharge(order, 1)]),
    ]);
  } catch (error) {
    const recorded = await readSession(env, row.id).catch(() => undefined);
    if (recorded) return;
    const held = violates(error, "sessions.profileId");
    const refused = held || isUncovered(error) || violates(error, "idempotencyKey");
    await askPool(env, row.pool, (pool) => pool.withdraw([row.id], !refused || recorded === undefined));
    if (isUncovered(error)) throw await explainUncovered(env, caller, row.credits, error);
    if (held)
      throw new ApiError("profile_in_use", "Another session holds this profile. Close it first; tasks can share it.");
    if (!refused) logError("could not record a session", error);
    throw unavailable();
  }
}

async function startOnNode({ env }: CustomerContext, row: SessionRow, job: SessionJob): Promise<void> {
  await callSession(env, row, { operation: "open", input: job, timeoutMs: SESSION_STEP_MS, callId: `open-${row.id}` });
}

/** Admits a session in the same three steps as a task. One that does not open is refunded. */
async function openSession(context: CustomerContext, spec: SessionSpec, idempotency: Idempotency): Promise<SessionRow> {
  const { env, caller } = context;
  const { account, key, limits, settings } = caller;
  const id = newId("sess");
  const poolName = spec.pool ?? DEFAULT_POOL;
  const target = recordedTarget(spec.url);
  refuseUnknownPool(settings, poolName);
  refuseDeniedHost(settings, target.host);
  const minutePrice = pricesFor(settings, target.host).session;
  if (minutePrice > account.balance) throw balanceTooLow(minutePrice, account.balance);

  const bindProfile = await createProfileBinder(context, [spec]);
  const job: SessionJob = await bindProfile(spec, id);
  const order: SessionOrder = {
    id,
    accountId: account.id,
    needs: { slot: "session", engine: spec.engine ?? null, capabilities: spec.trace ? ["trace"] : [] },
    budgets: key.budgets,
    minutePrice,
    maxDurationMs: spec.maxDurationMs,
    profileId: job.profileAccess?.id ?? null,
  };
  const place = await askPool(env, poolName, (pool) =>
    pool.reserveSession(order, limits.maxSessions, settings.version),
  );
  if ("code" in place) throw ApiError.from(place);

  const row: SessionRow = {
    id,
    accountId: account.id,
    keyId: key.id,
    pool: poolName,
    engine: place.engine,
    profileId: order.profileId,
    ...target,
    credits: minutePrice,
    createdAt: Date.now(),
    deadlineAt: Date.now() + spec.maxDurationMs + 3 * SESSION_STEP_MS,
    closedAt: null,
    closeReason: null,
    trace: null,
    purgeAt: null,
    hasBlobs: 0,
    ...idempotency,
  };
  await record(context, row, order);
  await startOnNode(context, row, job);
  return row;
}

/** Admits a session once per key. The first request may have died before it was open, so a repeat sees that through. */
export async function openSessionOnce(
  context: CustomerContext,
  spec: SessionSpec,
  idempotency: Idempotency,
): Promise<SessionRow> {
  let opened: SessionRow | undefined;
  const row = await createOnce(context, "sessions", idempotency, async () => {
    opened = await openSession(context, spec, idempotency);
    return opened;
  });
  if (opened || row.closedAt !== null) return row;
  const bindProfile = await createProfileBinder(context, [spec]);
  await startOnNode(context, row, await bindProfile(spec, row.id));
  return row;
}
