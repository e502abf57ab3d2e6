import { endProcesses, type ProcessEntry, processTree } from "../../infra/local/processes.ts";
import { type CliProcess, type Env, spawnCli } from "./cli.ts";
import { bodyOf, type Client } from "./client.ts";

export type TestNode = Awaited<ReturnType<typeof startNodeProcess>>;

/** Registers a node and runs it as a `foxgate node` process. Resolves once it has joined. */
export async function startNodeProcess(admin: Client, pool: string, env: Env) {
  const { id, token } = bodyOf(await admin.post("/v1/admin/nodes", { name: "test node", pool }));
  const runs: CliProcess[] = [];
  const descendants: ProcessEntry[] = [];
  const current = () => runs.at(-1) as CliProcess;

  /** The node as the gateway lists it. */
  async function info() {
    return bodyOf(await admin.get("/v1/admin/nodes?limit=100")).items.find((node) => node.id === id);
  }

  async function launch() {
    const startedAt = Date.now();
    runs.push(spawnCli(["node"], { ...env, FOXGATE_NODE_TOKEN: token }));
    await current().waitFor(async () => {
      const node = await info();
      return node?.status === "online" && Date.parse(node.lastHeartbeatAt) >= startedAt;
    });
  }

  async function stop() {
    await current().stop();
    await endProcesses(descendants, "SIGKILL", 10_000);
  }

  await launch();
  return {
    id: id as string,
    token: token as string,
    info,
    stop,
    get pid() {
      return current().pid;
    },
    /** The current run's exit code. */
    get exited() {
      return current().exited;
    },
    logs: () => runs.map((run) => run.logs()).join(""),
    /** Signals the node alone, not its browsers. After SIGKILL it waits for the end. */
    async kill(signal: NodeJS.Signals = "SIGKILL") {
      if (current().running()) descendants.push(...processTree(current().pid));
      current().signal(signal);
      if (signal === "SIGKILL") await current().exited;
    },
    /** Starts it again with the same token and folder, stopping it first if need be. */
    async restart() {
      await current().stop();
      await launch();
    },
  };
}
