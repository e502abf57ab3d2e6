import type { SessionJob } from "../../../../protocol/jobs.ts";
import type { Session, SessionSpec } from "../../../../protocol/sessions.ts";
import { insertRows, violates } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { ApiError } from "../../platform/errors.ts";
import { newId } from "../../platform/ids.ts";
import { claimFor, textWeight } from "../accounts/allowance.ts";
import type { CustomerContext } from "../accounts/customer.ts";
import { admit } from "../jobs/admission.ts";
import { createOnce, type Idempotency, idempotencyOf } from "../jobs/idempotency.ts";
import { quoteJob } from "../jobs/quote.ts";
import { idempotencyWeight, LEDGER_BYTES, SESSION_BYTES, usageWeight } from "../jobs/weights.ts";
import { createProfileBinder } from "../profiles/binding.ts";
import { callSession } from "./calls.ts";
import { callSessionPool, SESSION_STEP_MS, type SessionOrder } from "./pool.ts";
import { sessionView } from "./sessions.ts";
import { minuteCharge } from "./settlement.ts";
import type { SessionRow } from "./tables.ts";

async function startOnNode(env: Env, row: SessionRow, job: SessionJob): Promise<void> {
  await callSession(env, row, { operation: "open", input: job, timeoutMs: SESSION_STEP_MS, callId: `open-${row.id}` });
}

async function jobFor(context: CustomerContext, spec: SessionSpec, id: string): Promise<SessionJob> {
  return (await createProfileBinder(context, [spec]))(spec, id);
}

const profileInUse = (): ApiError =>
  new ApiError("profile_in_use", "Another session holds this profile. Close it first; tasks can share it.");

/** Writes the session, takes its profile's hold and charges its first minute. */
async function admitSession(
  context: CustomerContext,
  spec: SessionSpec,
  idempotency: Idempotency,
): Promise<{ row: SessionRow; job: SessionJob }> {
  const { env, caller } = context;
  const { account, key, limits, settings } = caller;
  const id = newId("sess");
  const { pool: poolName, target, prices } = quoteJob(settings, spec);
  const minutePrice = prices.session;
  const bytes =
    SESSION_BYTES +
    LEDGER_BYTES +
    textWeight(target.url, target.host) +
    usageWeight(target.host) +
    idempotencyWeight(idempotency.idempotencyKey);

  return admit(context, {
    table: "sessions",
    jobs: [{ id, pool: poolName }],
    charges: [minuteCharge({ id, minutePrice }, 1)],
    claim: () => claimFor(context, { bytes, mayUseReserve: true }),
    resumable: false,
    refusalOf: (error) => (violates(error, "sessions.profileId") ? profileInUse() : undefined),
    async reserve() {
      const job = await jobFor(context, spec, id);
      const order: SessionOrder = {
        id,
        accountId: account.id,
        needs: { slot: "session", engine: spec.engine ?? null, capabilities: spec.trace ? ["trace"] : [] },
        budgets: key.budgets,
        minutePrice,
        maxDurationMs: spec.maxDurationMs,
        profileId: job.profileAccess?.id ?? null,
      };
      const place = await callSessionPool(env, poolName, (pool) =>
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
      return { row, job, inserts: insertRows(env, "sessions", [row]) };
    },
  });
}

/** Admits a session and has its node open it. One that does not open is refunded. */
export async function openSession(
  context: CustomerContext,
  spec: SessionSpec,
  idempotencyKey: string | null = null,
): Promise<Session> {
  const idempotency = await idempotencyOf(context.env, idempotencyKey, spec);
  let isOpen = false;
  const row = await createOnce(context, "sessions", { idempotencyKey, request: spec }, async () => {
    const admitted = await admitSession(context, spec, idempotency);
    await startOnNode(context.env, admitted.row, admitted.job);
    isOpen = true;
    return admitted.row;
  });
  // A repeat: the first request may have died between admitting the session and opening it.
  if (!isOpen && row.closedAt === null) await startOnNode(context.env, row, await jobFor(context, spec, row.id));
  return sessionView(context, row);
}
