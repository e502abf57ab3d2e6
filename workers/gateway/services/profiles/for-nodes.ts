import { type Bytes, fromBase64, toBase64 } from "../../../../protocol/encoding.ts";
import { generationOf } from "../../../../protocol/master-key.ts";
import { statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { ApiError } from "../../platform/errors.ts";
import { currentGeneration, joinSecret, splitSecret } from "../../platform/secrets.ts";
import { type NodeContext, notHeld, requireLease } from "../nodes/callbacks.ts";
import { reseal } from "./sealing.ts";
import { fetchState, readPointer, saveSessionState, stateGeneration } from "./state.ts";
import { FINGERPRINT_SQL } from "./store.ts";

// What a node reads and writes of the profile of a job that it holds. All of it is sealed.

const KEEP_FIRST_SQL =
  "UPDATE profiles SET fingerprint = coalesce(fingerprint, ?2) WHERE id = ?1 RETURNING fingerprint";

/** Not a 404, which a node would retry. */
const profileGone = (): ApiError => new ApiError("invalid_request", "This job has no profile, or it was deleted.");

async function leasedProfile(context: NodeContext, jobId: string): Promise<string> {
  const { profileId } = await requireLease(context, jobId);
  if (!profileId) throw profileGone();
  return profileId;
}

/** What a job's node has sealed, as it is stored: never under an earlier master key than the current one. */
async function forStorage(env: Env, id: string, jobId: string, sealed: Bytes): Promise<[Bytes, generation: number]> {
  const from = generationOf(jobId);
  const to = Math.max(from, await currentGeneration(env));
  return [await reseal(env, id, sealed, from, to), to];
}

export async function readJobState(context: NodeContext, jobId: string): Promise<ReadableStream | Bytes | null> {
  const pointer = await readPointer(context.env, await leasedProfile(context, jobId));
  if (!pointer) throw profileGone();
  const [object] = await fetchState(context.env, pointer);
  if (!object) return null;
  const [from, to] = [stateGeneration(object.key), generationOf(jobId)];
  if (from === to) return object.body;
  return reseal(context.env, pointer.id, new Uint8Array(await object.arrayBuffer()), from, to);
}

export async function saveJobState(context: NodeContext, jobId: string, sealed: Bytes): Promise<void> {
  const { env } = context;
  const id = await leasedProfile(context, jobId);
  if (!(await saveSessionState(env, id, jobId, ...(await forStorage(env, id, jobId, sealed))))) throw notHeld();
}

/** The profile's fingerprint. An `offered` one becomes it, if the profile has none yet. */
export async function jobFingerprint(context: NodeContext, jobId: string, offered?: Bytes): Promise<Bytes | null> {
  const { env } = context;
  const id = await leasedProfile(context, jobId);
  let query = statement(env, FINGERPRINT_SQL, id);
  if (offered) {
    const [sealed, generation] = await forStorage(env, id, jobId, offered);
    query = statement(env, KEEP_FIRST_SQL, id, joinSecret(generation, toBase64(sealed)));
  }
  const row = await query.first<{ fingerprint: string | null }>();
  if (!row) throw profileGone();
  if (!row.fingerprint) return null;
  const [generation, base64] = splitSecret(row.fingerprint);
  return reseal(env, id, fromBase64(base64), generation, generationOf(jobId));
}
