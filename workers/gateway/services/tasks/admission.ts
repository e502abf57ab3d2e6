import { insertRows } from "../../platform/database.ts";
import { ApiError } from "../../platform/errors.ts";
import type { CustomerContext } from "../accounts/customer.ts";
import { admit } from "../jobs/admission.ts";
import type { Idempotency } from "../jobs/idempotency.ts";
import { payloadColumns } from "../jobs/payloads.ts";
import type { PlannedTask } from "./planning.ts";
import { callTaskPool } from "./pool.ts";

/** Accepts and charges all of the tasks, or none. `extra` joins the transaction, after the tasks' rows. */
export async function admitTasks(
  context: CustomerContext,
  planned: PlannedTask[],
  { idempotencyKey }: Idempotency,
  extra: D1PreparedStatement[] = [],
): Promise<void> {
  const { env, caller } = context;
  const rows = planned.map(({ row }) => row);
  await admit(context, {
    table: "tasks",
    jobs: rows,
    charges: rows.map(({ id, credits }) => ({ entryKey: `charge:${id}`, credits, taskId: id })),
    resumable: idempotencyKey !== null,
    async reserve() {
      for (const [name, share] of Map.groupBy(planned, ({ row }) => row.pool)) {
        const orders = share.map(({ order }) => order);
        const request = { orders, limits: caller.limits, settingsVersion: caller.settings.version };
        const refusal = await callTaskPool(env, name, (pool) => pool.reserveTasks(request));
        if (refusal) throw ApiError.from(refusal);
      }
      await Promise.all(planned.flatMap(({ input, request }) => [input.store(), request.store()]));
      const requests = planned.map(({ row, request }) => ({ taskId: row.id, ...payloadColumns(request.payload) }));
      return { inserts: [...insertRows(env, "tasks", rows), ...insertRows(env, "requests", requests), ...extra] };
    },
  });
}
