import { type Bytes, toHex } from "./encoding.ts";
import { createSigner, sha256Hex } from "./signing.ts";

export interface NodeCredentials {
  pool: string;
  nodeId: string;
  secret: string;
}

export const NODE_HEADERS = {
  pool: "x-foxgate-pool",
  node: "x-foxgate-node",
  timestamp: "x-foxgate-timestamp",
  attempt: "x-foxgate-attempt",
  digest: "x-foxgate-digest",
  signature: "x-foxgate-signature",
} as const;

/** How far a signed request's timestamp may be from the gateway's clock. */
export const SIGNATURE_TOLERANCE_MS = 300_000;

export const formatNodeToken = ({ pool, nodeId, secret }: NodeCredentials): string => `fgn_${pool}.${nodeId}.${secret}`;

export function parseNodeToken(token: string): NodeCredentials | null {
  const [, pool, nodeId, secret] = /^fgn_([a-z0-9_-]+)\.(node_[0-9a-z]+)\.([0-9a-f]{64})$/.exec(token.trim()) ?? [];
  return pool && nodeId && secret ? { pool, nodeId, secret } : null;
}

export interface SignedParts {
  method: string;
  /** With its query. */
  path: string;
  timestampMs: number;
  attempt: number;
  digest: string;
}

export async function nodeSignature(secret: string, parts: SignedParts): Promise<string> {
  const sign = await createSigner(secret);
  return toHex(await sign([parts.method, parts.path, parts.timestampMs, parts.attempt, parts.digest].join("\n")));
}

export interface NodeRequest {
  method: string;
  path: string;
  attempt?: number;
  body?: Bytes | string;
  timestampMs?: number;
}

/** The headers that prove a request comes from a node. The secret itself never travels. */
export async function signNodeRequest(node: NodeCredentials, request: NodeRequest): Promise<Record<string, string>> {
  const { method, path, attempt = 0, body = "", timestampMs = Date.now() } = request;
  const digest = await sha256Hex(body);
  return {
    [NODE_HEADERS.pool]: node.pool,
    [NODE_HEADERS.node]: node.nodeId,
    [NODE_HEADERS.timestamp]: String(timestampMs),
    [NODE_HEADERS.attempt]: String(attempt),
    [NODE_HEADERS.digest]: digest,
    [NODE_HEADERS.signature]: await nodeSignature(node.secret, { method, path, timestampMs, attempt, digest }),
  };
}
