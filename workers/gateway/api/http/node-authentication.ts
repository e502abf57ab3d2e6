import type { Bytes } from "../../../../protocol/encoding.ts";
import { NODE_HEADERS, nodeSignature, SIGNATURE_TOLERANCE_MS } from "../../../../protocol/node-auth.ts";
import { equalDigests, sha256Hex } from "../../../../protocol/signing.ts";
import { ApiError } from "../../platform/errors.ts";
import { nodeSecret } from "../../platform/secrets.ts";
import { alteredBody, type NodeCaller } from "../../services/nodes/callbacks.ts";
import type { RequestContext } from "./endpoint.ts";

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

export async function checkDigest(caller: NodeCaller, body: Bytes): Promise<void> {
  if (!equalDigests(caller.digest, await sha256Hex(body))) throw alteredBody();
}
