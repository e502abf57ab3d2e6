import type { TaskSummary } from "../../../../protocol/tasks.ts";
import { isoTime, isoTimeOrNull } from "../../platform/database.ts";
import type { TaskRow } from "./tables.ts";

/** Until when the task's result can be read, or null if it cannot. Retention deletes later, so reads check this. */
export const resultKeptUntil = ({ status, purgeAt }: TaskRow): number | null =>
  status === "succeeded" && purgeAt !== null && purgeAt > Date.now() ? purgeAt : null;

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
    resultExpiresAt: isoTimeOrNull(resultKeptUntil(row)),
    error: JSON.parse(row.error ?? "null"),
    metadata: JSON.parse(row.metadata ?? "null"),
  };
}
