import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseNodeToken } from "../../protocol/node-auth.ts";
import type { CreatedNode } from "../../protocol/nodes.ts";
import { claimDataFolder, writeAtomically } from "../local/data-folder.ts";
import { GatewayError, gatewayClient } from "../local/gateway-client.ts";
import { listNodes } from "../local/node-registry.ts";

const RETRY_MS = 1000;

export interface RegistrationRequest {
  gatewayUrl: string;
  adminToken: string;
  dataDir: string;
  name: string;
  pool: string;
  notify(message: string): void;
}

export interface Registration {
  token: string;
  /** For after a clean drain. It never rejects. */
  revoke(): Promise<void>;
}

function savedToken(path: string): string {
  try {
    return String(JSON.parse(readFileSync(path, "utf8")).token);
  } catch {
    return "";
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
  const { gatewayUrl, adminToken, dataDir, name, pool, notify } = request;
  const admin = gatewayClient(gatewayUrl, adminToken);
  const folder = join(dataDir, "registrations", `node-${encodeURIComponent(name)}`);
  const path = join(folder, "token.json");
  const release = claimDataFolder(folder, "Give each node its own FOXGATE_NODE_NAME, or use --count.");

  async function findToken(): Promise<string> {
    const saved = savedToken(path);
    const savedId = parseNodeToken(saved)?.nodeId;
    const known = savedId ? (await listNodes(admin)).find(({ id }) => id === savedId) : undefined;
    if (known && known.status !== "revoked" && known.pool === pool) return saved;
    const { token } = await admin<CreatedNode>("/v1/admin/nodes", { name, pool });
    return token;
  }

  const token = await onceReachable(findToken, request);
  writeAtomically(path, { version: 1, token });
  const id = parseNodeToken(token)?.nodeId as string;
  const nodeDir = join(dataDir, "nodes", id);

  async function revoke(): Promise<void> {
    const spool = join(nodeDir, "spool");
    if (existsSync(spool) && readdirSync(spool).length > 0) throw new Error("it still holds results");
    await admin(`/v1/admin/nodes/${id}`, undefined, "DELETE");
    release();
    for (const leftover of [folder, nodeDir]) rmSync(leftover, { recursive: true, force: true });
  }

  return {
    token,
    revoke: () => revoke().catch((error) => notify(`Node ${id} stays registered: ${failureText(error)}.`)),
  };
}
