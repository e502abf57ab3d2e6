import { toBase64, toHex } from "../../../protocol/encoding.ts";
import type { SealingKey } from "../../../protocol/sealing.ts";
import { createSigner, type Signer } from "../../../protocol/signing.ts";
import { configOf, type Env, oncePerEnv } from "./env.ts";

// Every secret is derived from the master key, under a purpose that keeps it apart from the others.
// Stored data depends on these derivations, so a purpose's name never changes.

const signerSlot = oncePerEnv((): { sign?: Signer } => ({}));

async function derive(env: Env, purpose: string, subject: string): Promise<Uint8Array> {
  const slot = signerSlot(env);
  // The signer is kept, not its promise: one request cannot wait on another's.
  slot.sign ??= await createSigner(configOf(env).FOXGATE_MASTER_KEY);
  return slot.sign(`${purpose}\n${subject}`);
}

/** A keyed digest in hex, for signatures and for identifying data that must not be guessable from its digest. */
export async function keyedDigest(env: Env, purpose: string, subject: string): Promise<string> {
  return toHex(await derive(env, `digest:${purpose}`, subject));
}

/** The key that seals the data of one job, webhook or profile. */
export async function sealingKey(env: Env, ownerId: string): Promise<SealingKey> {
  return toBase64(await derive(env, "sealing", ownerId));
}

export function nodeSecret(env: Env, pool: string, nodeId: string): Promise<string> {
  return keyedDigest(env, "node", `${pool}/${nodeId}`);
}
