import {
  generationOf,
  keyFingerprint,
  type MasterKeyStatus,
  type ResealCursor,
  type ResealProgress,
} from "../../../../protocol/master-key.ts";
import { runBatch, statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { keyringOf } from "../../platform/keyring.ts";
import { currentGeneration, openSecret, sealSecret, splitSecret } from "../../platform/secrets.ts";
import { resealState } from "../profiles/state.ts";

type Table = ResealCursor["table"];
type Row = Record<string, string | null> & { seq: number; id: string };

/** The columns that `sealSecret` writes. */
const SEALED_COLUMNS: Record<Table, string[]> = {
  webhooks: ["secret"],
  profiles: ["proxies", "fingerprint"],
};
/** Within a request's limits on queries and time, when every profile has the largest state. */
const ROWS_PER_CALL = 25;

export async function masterKeyStatus(env: Env): Promise<MasterKeyStatus> {
  const { current, next, keys } = await keyringOf(env);
  const fingerprintAt = (generation: number): Promise<string> => keyFingerprint(keys[generation]?.text ?? "");
  const nodes = statement(env, "SELECT id, name FROM nodes WHERE revokedAt IS NULL");
  const { results } = await nodes.all<{ id: string; name: string }>();
  return {
    generation: current,
    current: await fingerprintAt(current),
    next: next === null ? null : await fingerprintAt(next),
    earlierNodes: results.filter(({ id }) => generationOf(id) < current),
  };
}

/** Resolves to whether anything was under an earlier key. A value that was changed meanwhile is left alone. */
async function resealRow(env: Env, table: Table, row: Row): Promise<boolean> {
  const current = await currentGeneration(env);
  let changed = false;
  for (const column of SEALED_COLUMNS[table]) {
    const old = row[column];
    if (!old || splitSecret(old)[0] >= current) continue;
    const sealed = await sealSecret(env, row.id, await openSecret(env, row.id, old));
    const sql = `UPDATE ${table} SET ${column} = ?2 WHERE id = ?1 AND ${column} = ?3`;
    await runBatch(env, [statement(env, sql, row.id, sealed, old)]);
    changed = true;
  }
  return (row.stateKey ? await resealState(env, row.id, row.stateKey) : false) || changed;
}

/** WebCrypto throws this for bytes that do not open, and `atob` for text that is not base64. */
const isDamage = (error: unknown): boolean => error instanceof DOMException;

/** Moves the next few webhooks or profiles to the current master key. Any call can be repeated. */
export async function resealSome(env: Env, { table, after }: ResealCursor): Promise<ResealProgress> {
  const sql = `SELECT * FROM ${table} WHERE seq > ?1 ORDER BY seq LIMIT ${ROWS_PER_CALL}`;
  const { results } = await statement(env, sql, after).all<Row>();
  const progress: ResealProgress = { resealed: 0, damaged: [], next: null };
  for (const row of results) {
    try {
      if (await resealRow(env, table, row)) progress.resealed++;
    } catch (error) {
      if (!isDamage(error)) throw error;
      progress.damaged.push(row.id);
    }
  }
  const last = results[ROWS_PER_CALL - 1];
  if (last) progress.next = { table, after: last.seq };
  else if (table === "webhooks") progress.next = { table: "profiles", after: 0 };
  return progress;
}
