import type { Failure } from "../../../../protocol/errors.ts";
import type { Outcome } from "../../../../protocol/jobs.ts";
import type { ServiceContext } from "../../platform/env.ts";
import { ApiError, invalidField, notFound, unavailable } from "../../platform/errors.ts";
import { rootCause } from "../../platform/log.ts";
import { blobKey, INPUT_ATTEMPT, openPayload } from "../jobs/payloads.ts";
import { callPool, type HeldJob } from "../pools/pools.ts";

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

/** A page can make an error as long as it likes, and history keeps it for good. */
function bounded({ code, message, details = {} }: Failure): Failure {
  const fits = JSON.stringify(details).length <= FAILURE_CHARS;
  return { code, message: message.slice(0, FAILURE_CHARS).toWellFormed(), details: fits ? details : {} };
}

export async function reportOutcome({ env, caller }: NodeContext, jobId: string, reported: Outcome): Promise<void> {
  const { nodeId, attempt } = caller;
  // Otherwise the customer would pay for a result that can never be read.
  if (reported.status === "succeeded" && "inline" in reported.result) {
    const opened = await openPayload(env, { jobId, attempt }, reported.result);
    if (opened === null) throw invalidField("result", "is not sealed with the job's key");
  }
  const outcome = reported.status === "failed" ? { ...reported, error: bounded(reported.error) } : reported;
  const answer = await callPool(env, caller.pool, (pool) => pool.report({ nodeId, jobId, attempt }, outcome));
  if (answer === "not_held") throw notHeld();
  if (answer === "invalid_outcome") throw invalidField("status", "is not an outcome that this job can have");
  if (answer === "unsettled") throw unavailable();
}

export async function readJobInput(context: NodeContext, jobId: string, name: string): Promise<ReadableStream> {
  await requireLease(context, jobId);
  const object = await context.env.BLOBS.get(blobKey({ jobId, attempt: INPUT_ATTEMPT }, name));
  if (!object) throw notFound("input");
  return object.body;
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
  try {
    // R2 checks the signed digest as it stores, so the body is never held in memory.
    await context.env.BLOBS.put(blobKey({ jobId, attempt }, name), sealed, { sha256: digest, customMetadata });
  } catch (error) {
    throw /checksum/i.test(rootCause(error).message) ? alteredBody() : error;
  }
}
