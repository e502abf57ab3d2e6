import { setTimeout as sleep } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import type { Command } from "commander";
import { addSettings, environmentOf, NODE_SETTINGS, type Settings } from "../settings.ts";
import { watchForShutdown } from "../shutdown.ts";

const STOP_DEADLINE_MS = 15_000;

const SETTINGS: Settings = {
  FOXGATE_URL: ["url", "the gateway to join"],
  FOXGATE_NODE_TOKEN: ["token", "from POST /v1/admin/nodes; prefer the variable, since others can see flags"],
  FOXGATE_NODE_HOST: ["address", "where /health, /ready and /metrics listen (default: 127.0.0.1)"],
  FOXGATE_NODE_PORT: ["port", "their port (default: a free one)"],
  ...NODE_SETTINGS,
};

async function runNode(env: NodeJS.ProcessEnv): Promise<void> {
  const shutdown = watchForShutdown();
  const overdue = shutdown.stop.then(async () => {
    await sleep(STOP_DEADLINE_MS);
    throw new Error(`The node did not stop within ${STOP_DEADLINE_MS / 1000} s.`);
  });
  // Loading Playwright would grow V8's young generation by tens of megabytes, which a node then never gives back.
  setFlagsFromString("--semi-space-growth-factor=1");
  const { startNode } = await import("../../pool/browser-node/node.ts");
  const node = await Promise.race([startNode(env), overdue]);
  const drained = shutdown.drain.then(() => node.drain()).then(() => node.done);
  await Promise.race([node.done, drained, shutdown.stop.then(() => node.stop()), overdue]);
  process.exit(0);
}

export function registerNodeCommand(program: Command): void {
  addSettings(program.command("node"), SETTINGS)
    .summary("join a gateway's pool as a browser node")
    .description("Join a gateway's pool as a browser node. SIGTERM finishes running tasks first; Ctrl-C stops now.")
    .addHelpText("after", "\nExample:\n  FOXGATE_NODE_TOKEN=fgn_… foxgate node --url https://gateway.example.com")
    .action((_options: unknown, command: Command) => runNode(environmentOf(command)));
}
