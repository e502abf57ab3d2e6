import { once } from "node:events";
import { createServer } from "node:net";
import { totalmem } from "node:os";
import { join } from "node:path";
import { parseNodeToken } from "../../protocol/node-auth.ts";
import { configWithoutToken, nodeNameOf } from "./identity.ts";

const MIB = 1024 * 1024;
/** Rough figures for a node's own process with an empty browser, and for one busy slot. */
const NODE_MB = 350;
const SLOT_MB = 300;

export interface PlannedNode {
  name: string;
  /** Null if it takes a free one. */
  port: number | null;
  logPath: string;
}

export interface Plan {
  nodes: PlannedNode[];
  slots: number;
  sessionSlots: number;
  neededMb: number;
  machineMb: number;
}

export function tokensOf(env: NodeJS.ProcessEnv, count: number): string[] {
  const tokens = (env.FOXGATE_NODE_TOKEN ?? "").split(/[\s,]+/).filter(Boolean);
  if (tokens.length !== count || new Set(tokens).size !== count) {
    throw new Error(
      `Each node needs its own token. Put ${count} different ones in FOXGATE_NODE_TOKEN, with commas between them, or set FOXGATE_ENROL_TOKEN.`,
    );
  }
  const bad = tokens.findIndex((token) => !parseNodeToken(token));
  if (bad >= 0) throw new Error(`Entry ${bad + 1} of FOXGATE_NODE_TOKEN is not a node token (fgn_…).`);
  return tokens;
}

async function checkPort(host: string, port: number): Promise<void> {
  if (port > 65_535) throw new Error("FOXGATE_NODE_PORT is too high: each further node takes the next port.");
  const server = createServer();
  await once(server.listen(port, host), "listening").catch(({ code }: NodeJS.ErrnoException) => {
    const problem = code === "EADDRINUSE" ? "is in use" : `cannot be used (${code})`;
    throw new Error(`Port ${port} on ${host} ${problem}. Set FOXGATE_NODE_PORT or FOXGATE_NODE_HOST.`);
  });
  await once(server.close(), "close");
}

/** Works out what `count` nodes would be, and checks that their ports are free. It starts and writes nothing. */
export async function planNodes(env: NodeJS.ProcessEnv, count: number): Promise<Plan> {
  const config = configWithoutToken(env);
  // The defaults are for the whole machine, so the nodes share them.
  const share = (total: number): number => Math.max(1, Math.floor(total / count));
  const slots = env.FOXGATE_SLOTS ? config.slots : share(config.slots);
  const sessionSlots = env.FOXGATE_SESSION_SLOTS ? config.sessionSlots : share(config.sessionSlots);
  const nodes = Array.from({ length: count }, (_, index) => ({
    name: `${nodeNameOf(env)}-${index + 1}`,
    port: config.port ? config.port + index : null,
    logPath: join(config.dataDir, "logs", `node-${index + 1}.log`),
  }));
  for (const { port } of nodes) await checkPort(config.host, port ?? 0);
  const machineMb = Math.floor(Math.min(totalmem(), process.constrainedMemory() || Infinity) / MIB);
  return { nodes, slots, sessionSlots, neededMb: count * (NODE_MB + slots * SLOT_MB), machineMb };
}

export function describePlan({ nodes, slots, sessionSlots, neededMb, machineMb }: Plan): string {
  return [
    `Nodes: ${nodes.length}. On each: ${slots} task slots and ${sessionSlots} session slots.`,
    `Memory with every task slot busy: about ${neededMb} MB, of ${machineMb} MB. Open sessions add to that.`,
    ...nodes.map(({ name, port, logPath }) => `  ${name}  ${port ? `port ${port}` : "a free port"}  ${logPath}`),
  ].join("\n");
}
