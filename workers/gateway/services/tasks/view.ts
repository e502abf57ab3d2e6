import type { TaskSummary } from "../../../../protocol/tasks.ts";
import { isoTime, isoTimeOrNull } from "../../platform/database.ts";
import { REFUND_DENIED } from "./refund-limit.ts";
import type { TaskRow } from "./tables.ts";

/** Until when an ended task's sealed data can be read, or null if it cannot. Retention deletes later, so reads check this. */
export const keptUntil = ({ purgeAt }: TaskRow): number | null =>
  purgeAt !== null && purgeAt > Date.now() ? purgeAt : null;

function errorOf({ error, chargeKept }: TaskRow): TaskSummary["error"] {
  const failure: TaskSummary["error"] = JSON.parse(error ?? "null");
  // Most callers show only the message.
  return failure && chargeKept ? { ...failure, message: `${failure.message} ${REFUND_DENIED}` } : failure;
}

/** Large metadata is not in a row as D1 gives it: see `withMetadata`. */
export function taskSummary(row: TaskRow): TaskSummary {
  const { id, status, url, mode, credits, attempts, pool, keyId, batchId } = row;
  return {
    id,
    status,
    url,
    mode,
    credits,
    ...(row.chargeKept ? { refundDenied: REFUND_DENIED } : {}),
    ...(row.purged ? { purged: true } : {}),
    attempts,
    cached: row.cachedFrom !== null,
    pool,
    keyId,
    batchId,
    createdAt: isoTime(row.createdAt),
    startedAt: isoTimeOrNull(row.startedAt),
    finishedAt: isoTimeOrNull(row.finishedAt),
    resultExpiresAt: isoTimeOrNull(status === "succeeded" ? keptUntil(row) : null),
    error: errorOf(row),
    metadata: JSON.parse(row.metadata ?? "null"),
  };
}
