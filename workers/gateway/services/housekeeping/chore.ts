import { statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import type { SettingsState } from "../settings/store.ts";

export const HOUR_MS = 3_600_000;
const SHORTEST_GAP_MS = 1000;

/** Work that the janitor does in rounds, each of which is a row of bounded steps. */
export interface Chore {
  /** From the start of one round to that of the next. */
  everyMs(settings: SettingsState): number;
  /** Gives the cursor for the next step, or null when the round is over. The first step gets "". */
  step(env: Env, settings: SettingsState, cursor: string): Promise<string | null>;
}

interface Pruning<Row> {
  table: string;
  /** These may read the cutoff as ?2. */
  columns: string;
  rowsPerStep: number;
  /** null keeps all. */
  keptMs(settings: SettingsState): number | null;
  prune(env: Env, rows: Row[], cutoff: number): Promise<void>;
}

/** Walks a table from its oldest row up to the cutoff. `seq` follows time, so this needs no index that jobs would pay for. */
export function pruningChore<Row>({ table, columns, rowsPerStep, keptMs, prune }: Pruning<Row>): Chore {
  const sql = `SELECT seq, createdAt >= ?2 AS isYoung, ${columns} FROM ${table} WHERE seq > ?1 ORDER BY seq LIMIT ${rowsPerStep}`;
  return {
    everyMs: (settings) => Math.max(SHORTEST_GAP_MS, Math.min((keptMs(settings) ?? Infinity) / 4, HOUR_MS)),
    async step(env, settings, cursor) {
      const kept = keptMs(settings);
      if (kept === null) return null;
      const cutoff = Date.now() - kept;
      const { results } = await statement(env, sql, Number(cursor), cutoff).all<
        Row & { seq: number; isYoung: number }
      >();
      await prune(env, results, cutoff);
      const last = results[rowsPerStep - 1];
      return last && !last.isYoung ? String(last.seq) : null;
    },
  };
}

export const historyKeptMs = ({ values }: SettingsState): number | null => values.historyRetentionMs;
