import { statement } from "../../platform/database.ts";
import { DAY_MS } from "../../platform/time-range.ts";
import { LISTED } from "../jobs/retention.ts";
import { type Chore, historyKeptMs, pruningChore } from "./chore.ts";

const LEFTOVER_MS = 30 * DAY_MS;

/** Deletes the rows that meet `isDue`, which reads the cutoff as ?2. They never outlast history. */
function leftoverChore(table: string, isDue: string): Chore {
  return pruningChore<{ seq: number; isDue: number | null }>({
    table,
    columns: `${isDue} AS isDue`,
    rowsPerStep: 1000,
    keptMs: (settings) => Math.min(historyKeptMs(settings) ?? LEFTOVER_MS, LEFTOVER_MS),
    async prune(env, rows, cutoff) {
      const due = rows.flatMap(({ seq, isDue }) => (isDue ? seq : []));
      if (due.length === 0) return;
      await statement(env, `DELETE FROM ${table} WHERE seq ${LISTED} AND ${isDue}`, JSON.stringify(due), cutoff).run();
    },
  });
}

export const endedDeliveries = leftoverChore("deliveries", "createdAt < ?2 AND nextAttemptAt IS NULL");
export const revokedNodes = leftoverChore("nodes", "revokedAt < ?2");
