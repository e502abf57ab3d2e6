import { mkdirSync, readdirSync, rmSync } from "node:fs";
import { extname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { NodeInfo } from "../../protocol/nodes.ts";
import { type Front, startFront } from "../http/front.ts";
import { readStackConfig, type StackConfig } from "./config.ts";
import { claimDataFolder, stateDirOf } from "./data-folder.ts";
import { exposureWarning } from "./exposure.ts";
import { type GatewayClient, gatewayClient } from "./gateway-client.ts";
import { type LocalNode, listNodes, registerNodes } from "./node-registry.ts";
import { endLeftovers, recordChildren } from "./processes.ts";
import type { RuntimeReady, RuntimeRequest } from "./runtime-process.ts";
import { SecretsFile } from "./secrets.ts";
import { DRAIN_MS, STOP_MS, Supervised } from "./supervised.ts";

const RUNTIME_SCRIPT = join(import.meta.dirname, `runtime-process${extname(import.meta.filename)}`);
const MAX_RUNTIME_DEATHS = 5;
const JOIN_DEADLINE_MS = 120_000;

export interface StackOptions {
  env: NodeJS.ProcessEnv;
  /** The arguments with which Node runs `foxgate node`. */
  nodeCommand: string[];
  /** Tells the operator of a death or a restart. */
  notify(message: string): void;
}

export interface RunningStack {
  url: string;
  config: StackConfig;
  secrets: SecretsFile;
  admin: GatewayClient;
  nodes: NodeInfo[];
}

/** Foxgate on one machine: the public listener in this process, the Workers and each node in a child. */
export class LocalStack {
  readonly #options: StackOptions;
  readonly #config: StackConfig;
  readonly #failure = Promise.withResolvers<never>();
  readonly #ending = new AbortController();
  readonly #nodes: Supervised[] = [];
  #runtime: Supervised | undefined;
  #front: Front | undefined;
  #release: (() => void) | undefined;
  #started = false;

  constructor(options: StackOptions) {
    this.#options = options;
    this.#config = readStackConfig(options.env);
  }

  /** Rejects when the stack cannot go on. */
  get failure(): Promise<never> {
    return this.#failure.promise;
  }

  /** Resolves once every local node can take work. Call `stop` afterwards, whether or not it succeeds. */
  start(): Promise<RunningStack> {
    return Promise.race([this.#start(), this.failure]);
  }

  /** Lets the nodes finish their tasks, while the gateway is still there to take the results. */
  async drain(): Promise<void> {
    this.#ending.abort();
    await Promise.all(this.#nodes.map((node) => node.stop("SIGTERM", DRAIN_MS)));
  }

  async stop(): Promise<void> {
    this.#ending.abort();
    await Promise.all(this.#nodes.map((node) => node.stop("SIGINT", STOP_MS)));
    this.#front?.close();
    await this.#runtime?.stop("SIGINT", STOP_MS);
    this.#release?.();
  }

  async #start(): Promise<RunningStack> {
    const config = this.#config;
    this.#release = claimDataFolder(config.dataDir);
    const front = await startFront(config);
    this.#front = front;
    await endLeftovers(config.dataDir);
    const secrets = new SecretsFile(config.dataDir);
    const adminToken = config.adminToken ?? secrets.values.adminToken;
    await this.#startRuntime(front, { FOXGATE_MASTER_KEY: secrets.values.masterKey, FOXGATE_ADMIN_TOKEN: adminToken });
    const admin = gatewayClient(front.url, adminToken);
    const local = await registerNodes(admin, secrets, config.nodes);
    const startedAt = Date.now();
    for (const node of local) this.#startNode(node, front.url);
    const nodes = await this.#waitForNodes(admin, local, startedAt);
    this.#started = true;
    recordChildren(config.dataDir);
    return { url: front.url, config, secrets, admin, nodes };
  }

  #startRuntime(front: Front, secrets: Record<string, string>): Promise<void> {
    this.#ending.signal.throwIfAborted();
    const { env, notify } = this.#options;
    const { dataDir, logDir } = this.#config;
    const ready = Promise.withResolvers<void>();
    // Miniflare's scratch folders go here, so that those of a killed run do not pile up.
    const scratch = join(dataDir, "tmp");
    mkdirSync(scratch, { recursive: true });
    // The data folder may be one that has a tmp of its own, such as a home folder.
    for (const name of readdirSync(scratch).filter((one) => one.startsWith("miniflare-"))) {
      rmSync(join(scratch, name), { recursive: true, force: true });
    }
    this.#runtime = new Supervised({
      args: [RUNTIME_SCRIPT],
      env: { ...env, TMPDIR: scratch },
      logPath: join(logDir, "workers.log"),
      onSpawn: (child) => {
        child.send({ stateDir: stateDirOf(dataDir), secrets } satisfies RuntimeRequest);
        child.on("message", ({ port, restarted }: RuntimeReady) => {
          if (restarted) notify("workerd died and was restarted.");
          const warning = !this.#started && !restarted && exposureWarning(this.#config, port);
          if (warning) notify(warning);
          front.routeTo(port);
          recordChildren(dataDir);
          ready.resolve();
        });
      },
      onExit: ({ reason, streak }) => {
        front.routeTo(null);
        const again = this.#started && streak < MAX_RUNTIME_DEATHS;
        if (again) notify(`The Workers stopped: ${reason} Restarting them.`);
        else this.#failure.reject(new Error(`The Workers cannot run: ${reason}`));
        return again;
      },
    });
    return ready.promise;
  }

  #startNode({ name, token }: LocalNode, url: string): void {
    this.#ending.signal.throwIfAborted();
    const { env, nodeCommand, notify } = this.#options;
    const { dataDir, logDir } = this.#config;
    const {
      FOXGATE_ADMIN_TOKEN: _admin,
      FOXGATE_ENROL_TOKEN: _enrol,
      FOXGATE_NODE_HOST: _host,
      FOXGATE_NODE_PORT: _port,
      ...shared
    } = env;
    const node = new Supervised({
      args: nodeCommand,
      env: { ...shared, FOXGATE_URL: url, FOXGATE_NODE_TOKEN: token, FOXGATE_DATA_DIR: dataDir },
      logPath: join(logDir, `${name}.log`),
      onSpawn: () => recordChildren(dataDir),
      onExit: ({ reason, clean }) => {
        if (!this.#started) this.#failure.reject(new Error(`Node ${name} cannot start: ${reason}`));
        else if (clean) notify(`Node ${name} was told to stop. It returns with the next start.`);
        else notify(`Node ${name} stopped: ${reason} Restarting it.`);
        return this.#started && !clean;
      },
    });
    this.#nodes.push(node);
  }

  async #waitForNodes(admin: GatewayClient, local: LocalNode[], startedAt: number): Promise<NodeInfo[]> {
    if (local.length === 0) return [];
    while (Date.now() - startedAt < JOIN_DEADLINE_MS) {
      await sleep(100, undefined, { signal: this.#ending.signal });
      const joined = (await listNodes(admin)).filter(
        // After a kill, the gateway may still list the node's previous run as online.
        (node) =>
          local.some(({ id }) => id === node.id) &&
          node.status !== "offline" &&
          Date.parse(node.lastHeartbeatAt ?? "") >= startedAt,
      );
      if (joined.length === local.length) return joined;
    }
    throw new Error(`The local nodes did not join within ${JOIN_DEADLINE_MS / 1000} s. See ${this.#config.logDir}.`);
  }
}
