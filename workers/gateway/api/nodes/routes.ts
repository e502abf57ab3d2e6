import { z } from "zod";
import type { Bytes } from "../../../../protocol/encoding.ts";
import { BLOB_BYTES, blobNameSchema, NODE_ROUTES, outcomeSchema } from "../../../../protocol/jobs.ts";
import { OWN_NODE_PATH } from "../../../../protocol/nodes.ts";
import { PROFILE_LIMITS } from "../../../../protocol/profiles.ts";
import { invalidField, tooLarge } from "../../platform/errors.ts";
import { type NodeCaller, readJobInput, reportOutcome, storeJobBlob } from "../../services/nodes/callbacks.ts";
import { admitNode, revokeNode } from "../../services/nodes/registry.ts";
import { jobFingerprint, readJobState, saveJobState } from "../../services/profiles/for-nodes.ts";
import { readBytes } from "../http/body.ts";
import { endpoint } from "../http/endpoint.ts";
import { checkDigest } from "../http/node-authentication.ts";
import { validate } from "../http/validation.ts";

const SEALING_OVERHEAD_BYTES = 4096;

const bytesOrNothing = (body: BodyInit | null = null): Response => new Response(body, { status: body ? 200 : 204 });

async function readSealed(request: Request, caller: NodeCaller, limitBytes: number): Promise<Bytes> {
  const sealed = await readBytes(request, limitBytes + SEALING_OVERHEAD_BYTES);
  await checkDigest(caller, sealed);
  return sealed;
}

export const nodeEndpoints = [
  endpoint("connectNode", `GET ${NODE_ROUTES.connect}`, {
    summary: "Open a node's WebSocket",
    access: "node",
    async handle({ env, request, caller }) {
      await admitNode(env, caller);
      // After the check above, which `foxgate doctor` reaches with a plain request.
      if (request.headers.get("upgrade")?.toLowerCase() !== "websocket")
        throw invalidField("Upgrade", "must be websocket");
      return env.POOLS.getByName(caller.pool).fetch(request);
    },
  }),
  endpoint("revokeOwnNode", `DELETE ${OWN_NODE_PATH}`, {
    summary: "Revoke the node that calls, after it has drained",
    access: "node",
    async handle({ env, caller }) {
      await revokeNode(env, caller.nodeId);
      return bytesOrNothing();
    },
  }),
  endpoint("reportOutcome", "POST /internal/jobs/:id/outcome", {
    summary: "Report how a job ended",
    access: "node",
    body: outcomeSchema,
    async handle(context) {
      await reportOutcome(context, context.params.id, context.body);
      return bytesOrNothing();
    },
  }),
  endpoint("getJobInput", "GET /internal/jobs/:id/inputs/:name", {
    summary: "Fetch a job's sealed input",
    access: "node",
    handle: async ({ params, ...context }) =>
      new Response(await readJobInput(context, params.id, validate(blobNameSchema, params.name))),
  }),
  endpoint("putJobBlob", "PUT /internal/jobs/:id/blobs/:name", {
    summary: "Upload a sealed result or artifact",
    access: "node",
    query: z.object({ type: z.string(), filename: z.string().optional() }),
    async handle({ request, params, query, ...context }) {
      const name = validate(blobNameSchema, params.name);
      const length = Number(request.headers.get("content-length"));
      if (!(length > 0)) throw invalidField("Content-Length", "is required");
      if (length > BLOB_BYTES) throw tooLarge(BLOB_BYTES);
      await storeJobBlob(context, params.id, { name, ...query }, request.body);
      return bytesOrNothing();
    },
  }),
  endpoint("getJobState", "GET /internal/jobs/:id/profile/state", {
    summary: "Fetch the sealed state of a job's profile",
    access: "node",
    handle: async (context) => bytesOrNothing(await readJobState(context, context.params.id)),
  }),
  endpoint("putJobState", "PUT /internal/jobs/:id/profile/state", {
    summary: "Save the sealed state of the profile that a session holds",
    access: "node",
    async handle({ request, params, ...context }) {
      await saveJobState(context, params.id, await readSealed(request, context.caller, PROFILE_LIMITS.stateBytes));
      return bytesOrNothing();
    },
  }),
  endpoint("getJobFingerprint", "GET /internal/jobs/:id/profile/fingerprint", {
    summary: "Fetch the sealed fingerprint of a job's profile",
    access: "node",
    handle: async (context) => bytesOrNothing(await jobFingerprint(context, context.params.id)),
  }),
  endpoint("offerJobFingerprint", "PUT /internal/jobs/:id/profile/fingerprint", {
    summary: "Offer a sealed fingerprint, and get the one that stays",
    access: "node",
    async handle({ request, params, ...context }) {
      const offered = await readSealed(request, context.caller, PROFILE_LIMITS.fingerprintBytes);
      return bytesOrNothing(await jobFingerprint(context, params.id, offered));
    },
  }),
];
