import type { Bytes } from "../../../protocol/encoding.ts";
import { NODE_HEADERS, nodeSignature, SIGNATURE_TOLERANCE_MS } from "../../../protocol/node-auth.ts";
import { equalDigests, sha256Hex } from "../../../protocol/signing.ts";
import type { CallerContext, RequestContext } from "../http/endpoint.ts";
import { ApiError } from "../http/errors.ts";
import { nodeSecret } from "../secrets.ts";
import type { HeldJob } from "./pool.ts";
import { askPool } from "./pools.ts";

export interface NodeCaller {
  pool: string;
  nodeId: string;
  attempt: number;
  /** The SHA-256 that was signed for the body. Whoever reads the body must check it. */
  digest: string;
}

/** Needs no query: a revoked node's signature stays valid, but the pool has taken its leases and refuses its socket. */
export async function authenticateNode({ request, url, env }: RequestContext): Promise<NodeCaller> {
  const header = (name: keyof typeof NODE_HEADERS): string => request.headers.get(NODE_HEADERS[name]) ?? "";
  const caller = {
    pool: header("pool"),
    nodeId: header("node"),
    attempt: Number(header("attempt")),
    digest: header("digest"),
  };
  const timestampMs = Number(header("timestamp"));
  const signed = { ...caller, method: request.method, path: url.pathname + url.search, timestampMs };
  if (
    !equalDigests(header("signature"), await nodeSignature(await nodeSecret(env, caller.pool, caller.nodeId), signed))
  ) {
    throw new ApiError("unauthorized", "The node's signature is missing or wrong. Check FOXGATE_NODE_TOKEN.");
  }
  if (!(Math.abs(Date.now() - timestampMs) <= SIGNATURE_TOLERANCE_MS)) {
    throw new ApiError("unauthorized", "The request's timestamp is over 5 minutes off. Set the node's clock.");
  }
  return caller;
}

export const alteredBody = (): ApiError => new ApiError("unauthorized", "The body is not the one that was signed.");

export async function checkDigest(caller: NodeCaller, body: Bytes): Promise<void> {
  if (!equalDigests(caller.digest, await sha256Hex(body))) throw alteredBody();
}

export const notHeld = (): ApiError => new ApiError("conflict", "This node does not hold that attempt of the job.");

/** Refuses a node that does not hold the job. `uploads` tells the pool that the job will have blobs to clear away. */
export async function requireLease(
  { env, caller }: CallerContext<NodeCaller>,
  jobId: string,
  uploads = false,
): Promise<HeldJob> {
  const { nodeId, attempt } = caller;
  const job = await askPool(env, caller.pool, (pool) => pool.checkLease({ nodeId, jobId, attempt }, uploads));
  if (!job) throw notHeld();
  return job;
}
