import { insertRows } from "../../platform/database.ts";
import { ApiError } from "../../platform/errors.ts";
import { type Claim, claimFor, readAllowance, type Weight } from "../accounts/allowance.ts";
import type { CustomerContext } from "../accounts/customer.ts";
import { admit } from "../jobs/admission.ts";
import type { Idempotency } from "../jobs/idempotency.ts";
import { deleteObjects } from "../jobs/packs.ts";
import { blobKey, INPUT_ATTEMPT } from "../jobs/payloads.ts";
import { BATCH_BYTES, idempotencyWeight, usageWeight } from "../jobs/weights.ts";
import { isDatabaseShort } from "../settings/capacity.ts";
import { type InlineLimits, placeTasks, roomyLimits, TIGHT_LIMITS, weightOf } from "./placement.ts";
import type { PlannedTask } from "./planning.ts";
import { callTaskPool } from "./pool.ts";
import type { BatchRow } from "./tables.ts";

/** Sets each task's weight, and gives that of them all. What they share falls to the first that needs it. */
function weigh(planned: PlannedTask[], limits: InlineLimits, batch?: BatchRow): Weight {
  const hosts = new Set<string | null>();
  let bytes = batch ? BATCH_BYTES + idempotencyWeight(batch.idempotencyKey) : 0;
  for (const task of planned) {
    const { row } = task;
    row.weight = weightOf(task, limits) + (hosts.has(row.host) ? 0 : usageWeight(row.host));
    hosts.add(row.host);
    bytes += row.weight;
  }
  const mayEarn = planned.length === 1 && planned[0]?.row.cachedFrom === null;
  return { bytes, events: planned.length + (batch ? 1 : 0), mayUseReserve: mayEarn };
}

/** Chooses how much of the tasks D1 holds, by the room that the account and the database have left. */
async function claimRoom(
  context: CustomerContext,
  planned: PlannedTask[],
  batch?: BatchRow,
): Promise<{ limits: InlineLimits; claim: Claim }> {
  const roomy = roomyLimits(planned);
  const roomyWeight = weigh(planned, roomy, batch);
  const allowance = await readAllowance(context, roomyWeight);
  const isTight = allowance.isTight || isDatabaseShort(context.caller.settings);
  const weight = isTight ? weigh(planned, TIGHT_LIMITS, batch) : roomyWeight;
  return { limits: isTight ? TIGHT_LIMITS : roomy, claim: await claimFor(context, weight, allowance) };
}

/** Accepts and charges all of the tasks, or none. */
export async function admitTasks(
  context: CustomerContext,
  planned: PlannedTask[],
  { idempotencyKey }: Idempotency,
  batch?: BatchRow,
): Promise<void> {
  const { env, caller } = context;
  const rows = planned.map(({ row }) => row);
  let limits = TIGHT_LIMITS;
  const objects: string[] = [];
  await admit(context, {
    table: "tasks",
    jobs: rows,
    charges: rows.map(({ id, credits }) => ({ entryKey: `charge:${id}`, credits, taskId: id })),
    async claim() {
      const room = await claimRoom(context, planned, batch);
      limits = room.limits;
      return room.claim;
    },
    resumable: idempotencyKey !== null,
    discard: () => deleteObjects(env, objects),
    async reserve() {
      for (const [name, share] of Map.groupBy(planned, ({ row }) => row.pool)) {
        const orders = share.map(({ order }) => order);
        const request = { orders, limits: caller.limits, settingsVersion: caller.settings.version };
        const refusal = await callTaskPool(env, name, (pool) => pool.reserveTasks(request));
        if (refusal) throw ApiError.from(refusal);
      }
      const { requests, packs } = await placeTasks(env, planned, limits);
      objects.push(
        ...packs.map(({ key }) => key),
        ...planned.flatMap(({ order: { id, spec } }) =>
          "blob" in spec ? blobKey({ jobId: id, attempt: INPUT_ATTEMPT }, spec.blob) : [],
        ),
      );
      await Promise.all([
        ...planned.map(({ input }) => input?.store()),
        ...packs.map(({ key, bytes }) => env.BLOBS.put(key, bytes)),
      ]);
      return {
        inserts: [
          ...insertRows(env, "tasks", rows),
          ...insertRows(env, "requests", requests),
          ...insertRows(env, "batches", batch ? [batch] : []),
        ],
      };
    },
  });
}
