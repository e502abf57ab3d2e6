import { join } from "node:path";
import type { Command } from "commander";
import { PACKAGE_ROOT } from "../../infra/package-root.ts";
import { addSettings, environmentOf, NODE_SETTINGS, type Settings } from "../support/settings.ts";
import { notify, watchForShutdown } from "../support/shutdown.ts";

const SETTINGS: Settings = {
  FOXGATE_HOST: ["address", "where the gateway listens (default: 127.0.0.1)"],
  FOXGATE_PORT: ["port", "its port; 0 picks a free one (default: 8787)"],
  FOXGATE_PUBLIC_URL: ["url", "the origin in links that the gateway hands out (default: the request's)"],
  FOXGATE_TRUSTED_PROXY: ["list", "addresses or CIDR ranges whose X-Forwarded-For and -Proto are believed"],
  FOXGATE_ADMIN_TOKEN: ["token", "the operator's token (default: generated once)"],
  FOXGATE_NODES: ["count", "local nodes; 0 runs the gateway alone (default: 1)"],
  ...NODE_SETTINGS,
};

async function runStack(env: NodeJS.ProcessEnv, json: boolean): Promise<void> {
  const shutdown = watchForShutdown();
  const { LocalStack } = await import("../../infra/local/stack.ts");
  const stack = new LocalStack({
    env,
    nodeCommand: [join(PACKAGE_ROOT, "bin/foxgate.js"), "node"],
    notify,
  });

  async function serve(): Promise<void> {
    const running = await stack.start();
    if (json) {
      const { dataDir, nodes } = running.config;
      console.log(JSON.stringify({ event: "ready", url: running.url, dataDir, nodes, pid: process.pid }));
    } else {
      const { welcome } = await import("./welcome.ts");
      console.log(await welcome(running));
    }
    await stack.serve();
  }

  try {
    const drain = await Promise.race([serve(), shutdown.drain.then(() => true), shutdown.stop]);
    if (drain) await Promise.race([stack.drain(), shutdown.stop]);
  } finally {
    await stack.stop();
  }
  process.exit(0);
}

export function registerUpCommand(program: Command): void {
  addSettings(program.command("up"), SETTINGS)
    .summary("run all of Foxgate on this machine")
    .description("Run the Workers and local nodes, with state on disk. SIGTERM drains the nodes; Ctrl-C stops now.")
    .option("--json", "print one line of JSON when ready; create no account and run no task")
    .addHelpText("after", "\nExamples:\n  foxgate up\n  foxgate up --host 0.0.0.0 --port 8080 --nodes 0")
    .action((options: { json?: boolean }, command: Command) => runStack(environmentOf(command), options.json ?? false));
}
