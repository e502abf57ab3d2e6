import { existsSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { MASTER_KEY_ROUTES, type MasterKeyStatus } from "../../protocol/master-key.ts";
import type { CreatedNode, NodeInfo } from "../../protocol/nodes.ts";
import type { StackConfig } from "./config.ts";
import type { GatewayClient } from "./gateway-client.ts";
import type { SecretsFile } from "./secrets.ts";

const RETURN_DEADLINE_MS = 60_000;

export interface LocalNode {
  name: string;
  id: string;
  token: string;
}

export async function listNodes(admin: GatewayClient): Promise<NodeInfo[]> {
  const nodes: NodeInfo[] = [];
  let query = "";
  for (;;) {
    const page = await admin<{ items: NodeInfo[]; nextCursor: string | null }>(`/v1/admin/nodes${query}`);
    nodes.push(...page.items);
    if (!page.nextCursor) return nodes;
    query = `?cursor=${encodeURIComponent(page.nextCursor)}`;
  }
}

/**
 * A node gets one lease to come back after a restart of the gateway. A second restart before it has would use that
 * up, so this waits until no node that holds jobs is away.
 */
export async function waitForAbsentNodes(admin: GatewayClient): Promise<void> {
  const isAbsent = ({ status, busy }: NodeInfo): boolean => status === "offline" && Object.values(busy).some(Boolean);
  for (const deadline = Date.now() + RETURN_DEADLINE_MS; Date.now() < deadline; await sleep(250)) {
    const nodes = await listNodes(admin).catch(() => null);
    if (nodes && !nodes.some(isAbsent)) return;
  }
}

/** Revokes the local nodes whose tokens an earlier master key can forge, once they have no result left to deliver. */
async function retireEarlierNodes(admin: GatewayClient, secrets: SecretsFile, dataDir: string): Promise<void> {
  const { earlierNodes } = await admin<MasterKeyStatus>(MASTER_KEY_ROUTES.status);
  for (const { id } of earlierNodes.filter((node) => secrets.values.nodes.some((own) => own.id === node.id))) {
    const spool = join(dataDir, "nodes", id, "spool");
    if (existsSync(spool) && readdirSync(spool).length > 0) continue;
    await admin(`/v1/admin/nodes/${id}`, undefined, "DELETE");
    rmSync(join(dataDir, "nodes", id), { recursive: true, force: true });
  }
}

/** A node keeps its identity across starts, and with it its undelivered results. A revoked one is replaced. */
export async function registerNodes(
  admin: GatewayClient,
  secrets: SecretsFile,
  { nodes: count, dataDir }: StackConfig,
): Promise<LocalNode[]> {
  await retireEarlierNodes(admin, secrets, dataDir);
  const known = count > 0 && secrets.values.nodes.length > 0 ? await listNodes(admin) : [];
  const nodes: LocalNode[] = [];
  for (let index = 0; index < count; index++) {
    const name = `local-${index + 1}`;
    let saved = secrets.values.nodes[index];
    if (!saved || !known.some((node) => node.id === saved?.id && node.status !== "revoked")) {
      const { id, token } = await admin<CreatedNode>("/v1/admin/nodes", { name });
      saved = { id, token };
      secrets.update({ nodes: secrets.values.nodes.toSpliced(index, 1, saved) });
    }
    nodes.push({ name, ...saved });
  }
  return nodes;
}
