import { type Command, InvalidArgumentError } from "commander";
import type { NodeFlags } from "../node/several.ts";
import { addSettings, environmentOf, NODE_SETTINGS, type Settings } from "../support/settings.ts";
import { watchForShutdown } from "../support/shutdown.ts";

const MAX_COUNT = 256;

const SETTINGS: Settings = {
  FOXGATE_URL: ["url", "the gateway to join"],
  FOXGATE_NODE_TOKEN: ["token", "from POST /v1/admin/nodes; prefer the variable, since others can see flags"],
  FOXGATE_ENROL_TOKEN: ["token", "from POST /v1/admin/enrolments; the node registers itself with it"],
  FOXGATE_NODE_NAME: ["name", "the name to register under (default: the host's)"],
  FOXGATE_POOL: ["name", "the pool to register in (default: the enrolment token's, or default)"],
  FOXGATE_NODE_HOST: ["address", "where /health, /ready and /metrics listen (default: 127.0.0.1)"],
  FOXGATE_NODE_PORT: ["port", "their port, or with --count the first of them (default: a free one)"],
  ...NODE_SETTINGS,
};

const EXAMPLES = `
Examples:
  FOXGATE_NODE_TOKEN=fgn_… foxgate node --url https://gateway.example.com
  FOXGATE_ENROL_TOKEN=fge_… foxgate node --url https://gateway.example.com --count 4`;

function parseCount(text: string): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= MAX_COUNT) return Number(text);
  throw new InvalidArgumentError(`It must be a whole number from 1 to ${MAX_COUNT}.`);
}

async function run(given: NodeFlags, command: Command): Promise<void> {
  const shutdown = watchForShutdown();
  const env = environmentOf(command);
  const { enrols } = await import("../node/identity.ts");
  const flags = { ...given, register: given.register || enrols(env) };
  if (flags.count || flags.dryRun) await (await import("../node/several.ts")).runSeveral(env, flags, shutdown);
  else await (await import("../node/single.ts")).runSingle(env, flags.register, shutdown);
  process.exit(0);
}

export function registerNodeCommand(program: Command): void {
  addSettings(program.command("node"), SETTINGS)
    .summary("join a gateway's pool as a browser node")
    .description("Join a gateway's pool as a browser node. SIGTERM finishes running tasks first; Ctrl-C stops now.")
    .option(
      "--register",
      "get a token, and revoke it after a clean drain; implied by FOXGATE_ENROL_TOKEN, else done with FOXGATE_ADMIN_TOKEN",
    )
    .option("--count <nodes>", "supervise this many nodes, each in its own process", parseCount)
    .option("--dry-run", "check the settings and ports, print the memory estimate, and start nothing")
    .option("--force", "start even if the estimate exceeds the machine's memory")
    .addHelpText("after", EXAMPLES)
    .action(run);
}
