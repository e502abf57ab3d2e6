import { type Bytes, fromBase64 } from "../../../protocol/encoding.ts";
import { unseal } from "../../../protocol/sealing.ts";
import { statement } from "./database.ts";
import type { Env } from "./env.ts";
import type { MasterKey } from "./master-key.ts";

const samplesOf = (table: string, id: string, column: string): string =>
  `SELECT * FROM (SELECT ${id} AS ownerId, ${column} AS sealed FROM ${table} WHERE ${column} IS NOT NULL LIMIT 2)`;

const TEXTS_SQL = [
  samplesOf("webhooks", "id", "secret"),
  samplesOf("profiles", "id", "coalesce(proxies, fingerprint)"),
  samplesOf("requests", "taskId", "inline"),
  samplesOf("results", "taskId", "inline"),
].join(" UNION ALL ");

type Sample = { ownerId: string; sealed: string };

async function samples(env: Env): Promise<[ownerId: string, sealed: Bytes][]> {
  const { results } = await statement(env, TEXTS_SQL).all<Sample>();
  if (results.length > 0) return results.map(({ ownerId, sealed }) => [ownerId, fromBase64(sealed)]);
  const state = await statement(env, samplesOf("profiles", "id", "stateKey")).first<Sample>();
  const object = state && (await env.BLOBS.get(state.sealed));
  return state && object ? [[state.ownerId, new Uint8Array(await object.arrayBuffer())]] : [];
}

/** For a database that names no master key, as earlier releases left it: whether this one opens what it holds, if anything. */
export async function fitsStoredData(env: Env, key: MasterKey): Promise<boolean> {
  const tries = (await samples(env)).map(async ([ownerId, sealed]) => unseal(await key.sealingKey(ownerId), sealed));
  return tries.length === 0 || (await Promise.allSettled(tries)).some(({ status }) => status === "fulfilled");
}
