import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { callersOf } from "./callers.ts";
import { type CliProcess, type Env, linkChromiumInto, makeTempDir, removeDir, spawnCli } from "./cli.ts";
import { startNodeProcess, type TestNode } from "./node.ts";

export interface StackOptions {
  nodes?: number;
  /** For the stack and for every node. */
  env?: Env;
  /** FOXGATE_ALLOW_PRIVATE. The default lets every fixture site be reached; `[]` allows nothing. */
  allow?: string | string[];
}

export type Stack = Awaited<ReturnType<typeof startStack>>;

/** The real `foxgate up`, on a free port and a temporary data folder. Resolves once its nodes can take work. */
export async function startStack({ nodes = 1, env = {}, allow = "127.0.0.1" }: StackOptions = {}) {
  const root = makeTempDir();
  const dataDir = join(root, "data");
  const adminToken = env.FOXGATE_ADMIN_TOKEN ?? `fga_${randomBytes(24).toString("hex")}`;
  const shared = { FOXGATE_DATA_DIR: dataDir, FOXGATE_ALLOW_PRIVATE: [allow].flat().join(","), ...env };
  const runs: CliProcess[] = [];
  const extraNodes: Promise<TestNode>[] = [];
  const current = () => runs.at(-1) as CliProcess;
  mkdirSync(dataDir);
  linkChromiumInto(dataDir);

  async function launch(port: string, changes: Env = {}): Promise<string> {
    const own = { FOXGATE_PORT: port, FOXGATE_NODES: String(nodes), FOXGATE_ADMIN_TOKEN: adminToken };
    const run = spawnCli(["up", "--json"], { ...own, ...shared, ...changes });
    runs.push(run);
    await run.waitFor(() => run.output.stdout.includes("\n"));
    return JSON.parse(run.output.stdout).url;
  }

  /** Everything that the stack, its Workers and its local nodes have logged. */
  function logs(): string {
    const folder = join(dataDir, "logs");
    const files = existsSync(folder) ? readdirSync(folder).map((name) => readFileSync(join(folder, name), "utf8")) : [];
    return [...runs.map((run) => run.logs()), ...files].join("");
  }

  const url = await launch("0").catch((error) => {
    error.message += logs();
    removeDir(root);
    throw error;
  });
  const callers = callersOf(url, adminToken);

  return {
    ...callers,
    dataDir,
    logs,
    /** The current `foxgate up` process. */
    get process() {
      return current();
    },
    /** A separate `foxgate node` process, which `stop` also ends. */
    startNode({ pool = "default", env: own = {} }: { pool?: string; env?: Env } = {}): Promise<TestNode> {
      const node = startNodeProcess(callers.admin, pool, { ...shared, FOXGATE_URL: url, ...own });
      extraNodes.push(node);
      return node;
    },
    /** SIGKILL for `foxgate up`, workerd, the local nodes and their browsers. Nodes from `startNode` live on. */
    kill: () => current().killTree(),
    /** Starts again on the same port and data, stopping first if need be. */
    async restart({ env: changes }: { env?: Env } = {}) {
      await current().stop();
      await launch(new URL(url).port, changes);
    },
    async stop() {
      await Promise.allSettled(extraNodes.map(async (node) => (await node).stop()));
      await current().stop();
      removeDir(root);
    },
  };
}
