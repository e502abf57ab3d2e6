import { z } from "zod";
import type { Failure } from "../../../protocol/errors.ts";
import { BLOB_BYTES, blobNameSchema, NODE_ROUTES, outcomeSchema } from "../../../protocol/jobs.ts";
import { tooLarge } from "../http/body.ts";
import { endpoint } from "../http/endpoint.ts";
import { ApiError, invalidField, notFound, unavailable } from "../http/errors.ts";
import { validate } from "../http/validation.ts";
import { rootCause } from "../log.ts";
import { SETTINGS_VERSION_SQL } from "../settings/store.ts";
import { statement } from "../storage/database.ts";
import { blobKey, INPUT_ATTEMPT, openPayload } from "../storage/payloads.ts";
import { alteredBody, notHeld, requireLease } from "./node-caller.ts";
import { askPool } from "./pools.ts";

const FAILURE_CHARS = 4000;

/** A page can make an error as long as it likes, and history keeps it for good. */
function bounded({ code, message, details = {} }: Failure): Failure {
  const fits = JSON.stringify(details).length <= FAILURE_CHARS;
  return { code, message: message.slice(0, FAILURE_CHARS).toWellFormed(), details: fits ? details : {} };
}

const MEDIA_TYPE = /^[\w.+-]+\/[\w.+-]+(;[ -~]*)?$/;
const done = (): Response => new Response(null, { status: 204 });

export const nodeEndpoints = [
  endpoint({
    method: "GET",
    path: NODE_ROUTES.connect,
    summary: "Open a node's WebSocket",
    access: "node",
    async handle({ env, request, caller }) {
      const sql = `SELECT ${SETTINGS_VERSION_SQL} AS version FROM nodes WHERE id = ?1 AND revokedAt IS NULL`;
      const found = await statement(env, sql, caller.nodeId).first<{ version: number }>();
      if (!found) throw new ApiError("unauthorized", "This node was revoked. Ask the operator for a new token.");
      // After the check above, which `foxgate doctor` reaches with a plain request.
      if (request.headers.get("upgrade")?.toLowerCase() !== "websocket")
        throw invalidField("Upgrade", "must be websocket");
      await askPool(env, caller.pool, (pool) => pool.settingsChanged(found.version));
      return env.POOLS.getByName(caller.pool).fetch(request);
    },
  }),
  endpoint({
    method: "POST",
    path: "/internal/jobs/:id/outcome",
    summary: "Report how a job ended",
    access: "node",
    body: outcomeSchema,
    async handle({ env, caller: { pool: name, nodeId, attempt }, params, body }) {
      // Otherwise the customer would pay for a result that can never be read.
      if (body.status === "succeeded" && "inline" in body.result) {
        const opened = await openPayload(env, { jobId: params.id, attempt }, body.result);
        if (opened === null) throw invalidField("result", "is not sealed with the job's key");
      }
      const outcome = body.status === "failed" ? { ...body, error: bounded(body.error) } : body;
      const answer = await askPool(env, name, (pool) => pool.report({ nodeId, jobId: params.id, attempt }, outcome));
      if (answer === "not_held") throw notHeld();
      if (answer === "unfitting") throw invalidField("status", "is not an outcome that this job can have");
      if (answer === "unsettled") throw unavailable();
      return done();
    },
  }),
  endpoint({
    method: "GET",
    path: "/internal/jobs/:id/inputs/:name",
    summary: "Fetch a job's sealed input",
    access: "node",
    async handle(context) {
      const { id: jobId, name } = context.params;
      await requireLease(context, jobId);
      const object = await context.env.BLOBS.get(
        blobKey({ jobId, attempt: INPUT_ATTEMPT }, validate(blobNameSchema, name)),
      );
      if (!object) throw notFound("input");
      return new Response(object.body);
    },
  }),
  endpoint({
    method: "PUT",
    path: "/internal/jobs/:id/blobs/:name",
    summary: "Upload a sealed result or artifact",
    access: "node",
    query: z.object({ type: z.string(), filename: z.string().optional() }),
    async handle(context) {
      const { env, request, caller, params, query } = context;
      const key = blobKey({ jobId: params.id, attempt: caller.attempt }, validate(blobNameSchema, params.name));
      const length = Number(request.headers.get("content-length"));
      if (!(length > 0)) throw invalidField("Content-Length", "is required");
      if (length > BLOB_BYTES) throw tooLarge(BLOB_BYTES);
      await requireLease(context, params.id, true);
      // The type is the visited site's word, and it goes into a header.
      const contentType =
        query.type.length <= 255 && MEDIA_TYPE.test(query.type) ? query.type : "application/octet-stream";
      const customMetadata = { contentType, filename: (query.filename ?? params.name).slice(0, 255) };
      try {
        // R2 checks the signed digest as it stores, so the body is never held in memory.
        await env.BLOBS.put(key, request.body, { sha256: caller.digest, customMetadata });
      } catch (error) {
        throw /checksum/i.test(rootCause(error).message) ? alteredBody() : error;
      }
      return done();
    },
  }),
];
