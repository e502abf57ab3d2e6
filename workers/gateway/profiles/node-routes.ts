import { type Bytes, fromBase64, toBase64 } from "../../../protocol/encoding.ts";
import { PROFILE_LIMITS } from "../../../protocol/profiles.ts";
import { checkDigest, type NodeCaller, notHeld, requireLease } from "../dispatch/node-caller.ts";
import { readBytes } from "../http/body.ts";
import { type CallerContext, endpoint } from "../http/endpoint.ts";
import { ApiError } from "../http/errors.ts";
import { statement } from "../storage/database.ts";
import { fetchState, readPointer, saveSessionState } from "./state.ts";

type NodeContext = CallerContext<NodeCaller> & { params: { id: string } };
type FingerprintRow = { fingerprint: string | null };

const SEALING_ROOM_BYTES = 4096;
const KEEP_FIRST_SQL =
  "UPDATE profiles SET fingerprint = coalesce(fingerprint, ?2) WHERE id = ?1 RETURNING fingerprint";

/** Not a 404, which a node would retry. */
const profileGone = (): ApiError => new ApiError("invalid_request", "This job has no profile, or it was deleted.");
const sealedAnswer = (body: BodyInit | null): Response => new Response(body, { status: body ? 200 : 204 });

async function leasedProfile(context: NodeContext): Promise<string> {
  const { profileId } = await requireLease(context, context.params.id);
  if (!profileId) throw profileGone();
  return profileId;
}

async function readSealed({ request, caller }: NodeContext, limitBytes: number): Promise<Bytes> {
  const sealed = await readBytes(request, limitBytes + SEALING_ROOM_BYTES);
  await checkDigest(caller, sealed);
  return sealed;
}

function fingerprintAnswer(row: FingerprintRow | null): Response {
  if (!row) throw profileGone();
  return sealedAnswer(row.fingerprint ? fromBase64(row.fingerprint) : null);
}

export const profileNodeEndpoints = [
  endpoint({
    method: "GET",
    path: "/internal/jobs/:id/profile/state",
    summary: "Fetch the sealed state of a job's profile",
    access: "node",
    async handle(context) {
      const pointer = await readPointer(context.env, await leasedProfile(context));
      if (!pointer) throw profileGone();
      const [object] = await fetchState(context.env, pointer);
      return sealedAnswer(object?.body ?? null);
    },
  }),
  endpoint({
    method: "PUT",
    path: "/internal/jobs/:id/profile/state",
    summary: "Save the sealed state of the profile that a session holds",
    access: "node",
    async handle(context) {
      const sealed = await readSealed(context, PROFILE_LIMITS.stateBytes);
      const id = await leasedProfile(context);
      if (!(await saveSessionState(context.env, id, context.params.id, sealed))) throw notHeld();
      return sealedAnswer(null);
    },
  }),
  endpoint({
    method: "GET",
    path: "/internal/jobs/:id/profile/fingerprint",
    summary: "Fetch the sealed fingerprint of a job's profile",
    access: "node",
    async handle(context) {
      const sql = "SELECT fingerprint FROM profiles WHERE id = ?1";
      return fingerprintAnswer(await statement(context.env, sql, await leasedProfile(context)).first());
    },
  }),
  endpoint({
    method: "PUT",
    path: "/internal/jobs/:id/profile/fingerprint",
    summary: "Offer a sealed fingerprint, and get the one that stays",
    access: "node",
    async handle(context) {
      const sealed = toBase64(await readSealed(context, PROFILE_LIMITS.fingerprintBytes));
      return fingerprintAnswer(
        await statement(context.env, KEEP_FIRST_SQL, await leasedProfile(context), sealed).first(),
      );
    },
  }),
];
