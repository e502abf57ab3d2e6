import type { Failure } from "../../../../protocol/errors.ts";
import type { Outcome, Payload } from "../../../../protocol/jobs.ts";
import type { ServiceContext } from "../../platform/env.ts";
import { ApiError, invalidField, notFound } from "../../platform/errors.ts";
import { logError, rootCause } from "../../platform/log.ts";
import { blobKey, INPUT_ATTEMPT, movePayload, openPayload, WORTH_MOVING_CHARS } from "../jobs/payloads.ts";
import { blobOwners } from "../jobs/retention.ts";
import { callPool, type HeldJob } from "../pools/pools.ts";
import { isDatabaseShort } from "../settings/capacity.ts";
import { recentSettings } from "../settings/store.ts";

export interface NodeCaller {
  pool: string;
  nodeId: string;
  attempt: number;
  /** The SHA-256 that was signed for the body. Whoever reads the body must check it. */
  digest: string;
}

export interface NodeContext extends ServiceContext {
  caller: NodeCaller;
}

const FAILURE_CHARS = 4000;
const MEDIA_TYPE = /^[\w.+-]+\/[\w.+-]+(;[ -~]*)?$/;

export const alteredBody = (): ApiError => new ApiError("unauthorized", "The body is not the one that was signed.");

export const notHeld = (): ApiError => new ApiError("conflict", "This node does not hold that attempt of the job.");

/** Refuses a node that does not hold the job. */
export async function requireLease({ env, caller }: NodeContext, jobId: string, uploads = false): Promise<HeldJob> {
  const { nodeId, attempt } = caller;
  const job = await callPool(env, caller.pool, (pool) => pool.checkLease({ nodeId, jobId, attempt }, uploads));
  if (!job) throw notHeld();
  return job;
}

/** A page can make an error as long as it likes, and history keeps it. */
function bounded({ code, message, details = {} }: Failure): Failure {
  const fits = JSON.stringify(details).length <= FAILURE_CHARS;
  return { code, message: message.slice(0, FAILURE_CHARS).toWellFormed(), details: fits ? details : {} };
}

/** Moves an inline payload to R2. It stays as it is if R2 refuses, or if the node no longer holds the job. */
async function outOfDatabase({ env, caller }: NodeContext, jobId: string, inline: string): Promise<Payload> {
  const { nodeId, attempt } = caller;
  if (!(await callPool(env, caller.pool, (pool) => pool.checkLease({ nodeId, jobId, attempt }, true))))
    return { inline };
  return movePayload(env, { jobId, attempt }, inline).catch((error: unknown) => {
    logError("could not move a payload to R2", error);
    return { inline };
  });
}

/** Nobody pays for diagnostics, so D1 never holds them. It holds small results while it has room. */
async function toStore(context: NodeContext, jobId: string, outcome: Outcome): Promise<Outcome> {
  const { env, caller } = context;
  if (outcome.status === "failed") {
    let { diagnostics } = outcome;
    if (diagnostics && "inline" in diagnostics) {
      // A garbled blob would only show once its reader's answer had begun.
      const isSound = (await openPayload(env, { jobId, attempt: caller.attempt }, diagnostics)) !== null;
      diagnostics = isSound ? await outOfDatabase(context, jobId, diagnostics.inline) : undefined;
    }
    return { ...outcome, error: bounded(outcome.error), diagnostics };
  }
  if (outcome.status !== "succeeded" || !("inline" in outcome.result)) return outcome;
  const { inline } = outcome.result;
  const mustMove = inline.length > WORTH_MOVING_CHARS && (await recentSettings(env).then(isDatabaseShort, () => false));
  return mustMove ? { ...outcome, result: await outOfDatabase(context, jobId, inline) } : outcome;
}

export async function reportOutcome(context: NodeContext, jobId: string, reported: Outcome): Promise<void> {
  const { env, caller } = context;
  const { nodeId, attempt } = caller;
  // Otherwise the customer would pay for a result that can never be read.
  if (reported.status === "succeeded" && "inline" in reported.result) {
    const opened = await openPayload(env, { jobId, attempt }, reported.result);
    if (opened === null) throw invalidField("result", "is not sealed with the job's key");
  }
  const outcome = await toStore(context, jobId, reported);
  const answer = await callPool(env, caller.pool, (pool) => pool.report({ nodeId, jobId, attempt }, outcome));
  if (answer === "not_held") throw notHeld();
  if (answer === "invalid_outcome") throw invalidField("status", "is not an outcome that this job can have");
}

export async function readJobInput(context: NodeContext, jobId: string, name: string): Promise<ReadableStream> {
  await requireLease(context, jobId);
  const object = await context.env.BLOBS.get(blobKey({ jobId, attempt: INPUT_ATTEMPT }, name));
  if (!object) throw notFound("input");
  return object.body;
}

/** An upload can outlast the purging of its job, or the deletion of its account. */
async function dropIfUnwanted({ env }: NodeContext, jobId: string, key: string): Promise<void> {
  try {
    if (!(await blobOwners(env, [jobId]))[0]?.isKept) await env.BLOBS.delete(key);
  } catch (error) {
    logError("could not check an upload's job", error);
  }
}

export async function storeJobBlob(
  context: NodeContext,
  jobId: string,
  { name, type, filename = name }: { name: string; type: string; filename?: string },
  sealed: ReadableStream | null,
): Promise<void> {
  const { attempt, digest } = context.caller;
  await requireLease(context, jobId, true);
  // The type comes from the visited site, and it goes into a header.
  const contentType = type.length <= 255 && MEDIA_TYPE.test(type) ? type : "application/octet-stream";
  const customMetadata = { contentType, filename: filename.slice(0, 255) };
  const key = blobKey({ jobId, attempt }, name);
  try {
    // R2 checks the signed digest as it stores, so the body is never held in memory.
    await context.env.BLOBS.put(key, sealed, { sha256: digest, customMetadata });
  } catch (error) {
    throw /checksum/i.test(rootCause(error).message) ? alteredBody() : error;
  }
  context.execution.waitUntil(dropIfUnwanted(context, jobId, key));
}
