import type { TaskSummary } from "../../../../protocol/tasks.ts";
import { isoTime, isoTimeOrNull } from "../../platform/database.ts";
import type { TaskRow } from "./tables.ts";

/** Until when an ended task's sealed data can be read, or null if it cannot. Retention deletes later, so reads check this. */
export const keptUntil = ({ purgeAt }: TaskRow): number | null =>
  purgeAt !== null && purgeAt > Date.now() ? purgeAt : null;

export function taskSummary(row: TaskRow): TaskSummary {
  const { id, status, url, mode, credits, attempts, pool, keyId, batchId } = row;
  return {
    id,
    status,
    url,
    mode,
    credits,
    attempts,
    cached: row.cachedFrom !== null,
    pool,
    keyId,
    batchId,
    createdAt: isoTime(row.createdAt),
    startedAt: isoTimeOrNull(row.startedAt),
    finishedAt: isoTimeOrNull(row.finishedAt),
    resultExpiresAt: isoTimeOrNull(status === "succeeded" ? keptUntil(row) : null),
    error: JSON.parse(row.error ?? "null"),
    metadata: JSON.parse(row.metadata ?? "null"),
  };
}
