import type { Bytes } from "../../../../protocol/encoding.ts";
import { generationOf } from "../../../../protocol/master-key.ts";
import { type SealingKey, seal, unseal } from "../../../../protocol/sealing.ts";
import type { Env } from "../../platform/env.ts";
import { sealingKey } from "../../platform/secrets.ts";

// A profile is stored under the current master key. A node gets the profile's key in the generation of its job, which
// holds for as long as the job does. Where a rotation came between, the gateway seals again what passes through it.

export const profileKeyForJob = (env: Env, profileId: string, jobId: string): Promise<SealingKey> =>
  sealingKey(env, profileId, generationOf(jobId));

/** Moves a profile's sealed bytes from one generation to another. */
export async function reseal(env: Env, profileId: string, sealed: Bytes, from: number, to: number): Promise<Bytes> {
  if (from === to) return sealed;
  const plain = await unseal(await sealingKey(env, profileId, from), sealed);
  return seal(await sealingKey(env, profileId, to), plain);
}
