import { type Bytes, fromBase64, toBase64 } from "../../../../protocol/encoding.ts";
import { statement } from "../../platform/database.ts";
import { ApiError } from "../../platform/errors.ts";
import { type NodeContext, notHeld, requireLease } from "../nodes/callbacks.ts";
import { fetchState, readPointer, saveSessionState } from "./state.ts";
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

export async function readJobState(context: NodeContext, jobId: string): Promise<ReadableStream | null> {
  const pointer = await readPointer(context.env, await leasedProfile(context, jobId));
  if (!pointer) throw profileGone();
  const [object] = await fetchState(context.env, pointer);
  return object?.body ?? null;
}

export async function saveJobState(context: NodeContext, jobId: string, sealed: Bytes): Promise<void> {
  if (!(await saveSessionState(context.env, await leasedProfile(context, jobId), jobId, sealed))) throw notHeld();
}

/** The profile's fingerprint. An `offered` one becomes it, if the profile has none yet. */
export async function jobFingerprint(context: NodeContext, jobId: string, offered?: Bytes): Promise<Bytes | null> {
  const id = await leasedProfile(context, jobId);
  const query = offered
    ? statement(context.env, KEEP_FIRST_SQL, id, toBase64(offered))
    : statement(context.env, FINGERPRINT_SQL, id);
  const row = await query.first<{ fingerprint: string | null }>();
  if (!row) throw profileGone();
  return row.fingerprint ? fromBase64(row.fingerprint) : null;
}
