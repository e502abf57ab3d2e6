import type { Env } from "../../platform/env.ts";
import { readPacks } from "../jobs/packs.ts";
import type { TaskRow } from "./tables.ts";

/** The rows with the `metadata` that R2 holds filled in, which `taskSummary` needs. */
export async function withMetadata<Row extends TaskRow>(env: Env, rows: Row[]): Promise<Row[]> {
  const packed = await readPacks(env, "packedMetadata", rows);
  return rows.map((row) => ({ ...row, metadata: packed.get(row.id) ?? row.metadata }));
}

export const metadataOf = async (env: Env, row: TaskRow): Promise<string | null> =>
  (await withMetadata(env, [row]))[0]?.metadata ?? null;
