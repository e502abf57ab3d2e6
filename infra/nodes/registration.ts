import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type NodeCredentials, parseNodeToken } from "../../protocol/node-auth.ts";
import { type CreatedNode, OWN_NODE_PATH } from "../../protocol/nodes.ts";
import { claimDataFolder, writeAtomically } from "../local/data-folder.ts";
import { GatewayError, gatewayClient } from "../local/gateway-client.ts";
import { sendAsNode, tokenRefusal } from "./signed-requests.ts";

const RETRY_MS = 1000;

export interface RegistrationRequest {
  gatewayUrl: string;
  /** An enrolment token, or the admin token. */
  secret: string;
  dataDir: string;
  name: string;
  /** Without it, an enrolment token's own. */
  pool?: string;
  notify(message: string): void;
}

export interface Registration {
  token: string;
  /** For after a clean drain. It never rejects. */
  revoke(): Promise<void>;
}

function readSaved(path: string): { token?: unknown; enrolment?: unknown } {
  try {
    return JSON.parse(readFileSync(path, "utf8")) ?? {};
  } catch {
    return {};
  }
}

const failureText = (error: Error): string => (error.cause as NodeJS.ErrnoException)?.code ?? error.message;

/** Nodes and their gateway may start in any order. */
async function onceReachable<T>(call: () => Promise<T>, { gatewayUrl, notify }: RegistrationRequest): Promise<T> {
  for (let tries = 0; ; tries++) {
    try {
      return await call();
    } catch (error) {
      if (error instanceof GatewayError && error.status < 500 && error.status !== 429) {
        throw new Error(`The gateway did not register this node: ${error.message}`);
      }
      if (tries % 60 === 0) notify(`Waiting for the gateway at ${gatewayUrl} (${failureText(error as Error)}).`);
      await sleep(RETRY_MS);
    }
  }
}

/** Gets a token for a node. It is saved, so that after a crash the node is the same one and delivers what it still holds. */
export async function register(request: RegistrationRequest): Promise<Registration> {
  const { gatewayUrl, secret, dataDir, name, pool, notify } = request;
  const folder = join(dataDir, "registrations", `node-${encodeURIComponent(name)}`);
  const path = join(folder, "token.json");
  const release = claimDataFolder(folder, "Give each node its own FOXGATE_NODE_NAME, or use --count.");

  // Enough to notice another token, which may be for another pool.
  const enrolment = pool ? undefined : createHash("sha256").update(secret).digest("hex").slice(0, 8);

  async function findToken(): Promise<string> {
    const saved = readSaved(path);
    const known = parseNodeToken(String(saved.token));
    const isValid = known && !(await tokenRefusal(gatewayUrl, known));
    if (isValid && (pool ? known.pool === pool : saved.enrolment === enrolment)) return String(saved.token);
    const created = await gatewayClient(gatewayUrl, secret)<CreatedNode>("/v1/admin/nodes", { name, pool });
    if (!isValid || created.pool !== known.pool) return created.token;
    // Only registering tells a new enrolment token's pool. It is the same one, so the node stays who it was.
    await sendAsNode(gatewayUrl, parseNodeToken(created.token) as NodeCredentials, "DELETE", OWN_NODE_PATH);
    return String(saved.token);
  }

  const token = await onceReachable(findToken, request);
  writeAtomically(path, { version: 1, token, enrolment });
  const credentials = parseNodeToken(token) as NodeCredentials;
  const id = credentials.nodeId;
  const nodeDir = join(dataDir, "nodes", id);

  async function revoke(): Promise<void> {
    const spool = join(nodeDir, "spool");
    if (existsSync(spool) && readdirSync(spool).length > 0) throw new Error("it still holds results");
    await sendAsNode(gatewayUrl, credentials, "DELETE", OWN_NODE_PATH);
    release();
    for (const leftover of [folder, nodeDir]) rmSync(leftover, { recursive: true, force: true });
  }

  return {
    token,
    revoke: () => revoke().catch((error) => notify(`Node ${id} stays registered: ${failureText(error)}.`)),
  };
}
