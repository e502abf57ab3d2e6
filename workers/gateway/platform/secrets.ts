import { toHex } from "../../../protocol/encoding.ts";
import { generationOf } from "../../../protocol/master-key.ts";
import { type SealingKey, sealText, unsealText } from "../../../protocol/sealing.ts";
import type { Env } from "./env.ts";
import { ApiError } from "./errors.ts";
import { keyringOf } from "./keyring.ts";
import type { MasterKey } from "./master-key.ts";

// Each rotation of the master key starts a generation. What belongs to a job or a node stays in the generation that
// its id names, so a rotation changes nothing for it. What lives for long names its own, and is sealed again.

export const currentGeneration = async (env: Env): Promise<number> => (await keyringOf(env)).current;

async function masterKey(env: Env, generation: number): Promise<MasterKey> {
  const key = (await keyringOf(env)).keys[generation];
  if (key) return key;
  const message = "This was made under a master key that the gateway does not have. During a rotation, try again.";
  throw new ApiError("no_capacity", message, { retryAfterMs: 1000 });
}

/**
 * A keyed digest in hex, for signatures and for identifying data that must not be guessable from its digest. It never
 * changes: by default it is under the generation of the id in `subject`, or under the first key if there is none.
 */
export async function keyedDigest(
  env: Env,
  purpose: string,
  subject: string,
  generation = generationOf(subject),
): Promise<string> {
  return toHex(await (await masterKey(env, generation)).derive(`digest:${purpose}`, subject));
}

/** The key that seals the data of one job. */
export async function sealingKey(env: Env, ownerId: string, generation = generationOf(ownerId)): Promise<SealingKey> {
  return (await masterKey(env, generation)).sealingKey(ownerId);
}

export function nodeSecret(env: Env, pool: string, nodeId: string): Promise<string> {
  return keyedDigest(env, "node", `${pool}/${nodeId}`, generationOf(nodeId));
}

/** A stored secret is `<generation>.<base64>`. Under the first key it is the base64 alone. */
export const joinSecret = (generation: number, base64: string): string =>
  generation === 0 ? base64 : `${generation}.${base64}`;

export function splitSecret(sealed: string): [generation: number, base64: string] {
  const [prefix = "", generation = 0] = /^(\d{1,5})\./.exec(sealed) ?? [];
  return [Number(generation), sealed.slice(prefix.length)];
}

/** Seals under the current master key, however old the owner is. For what outlives a job. */
export async function sealSecret(env: Env, ownerId: string, text: string): Promise<string> {
  const generation = await currentGeneration(env);
  return joinSecret(generation, await sealText(await sealingKey(env, ownerId, generation), text));
}

export async function openSecret(env: Env, ownerId: string, sealed: string): Promise<string> {
  const [generation, base64] = splitSecret(sealed);
  return unsealText(await sealingKey(env, ownerId, generation), base64);
}
