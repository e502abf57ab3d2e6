import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { NodeInfo } from "../../protocol/nodes.ts";
import { type Front, startFront } from "../http/front.ts";
import { adminTokenOf, noteAdminToken } from "./admin-token.ts";
import { compactAfterErasures } from "./compaction.ts";
import { readStackConfig, type StackConfig } from "./config.ts";
import { claimDataFolder } from "./data-folder.ts";
import { exposureWarning } from "./exposure.ts";
import { LocalGateway } from "./gateway.ts";
import type { GatewayClient } from "./gateway-client.ts";
import { type LocalNode, listNodes, registerNodes } from "./node-registry.ts";
import { endLeftovers, recordChildren } from "./processes.ts";
import { serveRotations } from "./rotation-requests.ts";
import { SecretsFile } from "./secrets.ts";
import { DRAIN_MS, STOP_MS, Supervised } from "./supervised.ts";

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
  #gateway: LocalGateway | undefined;
  #front: Front | undefined;
  #release: (() => void) | undefined;
  #started = false;

  constructor(options: StackOptions) {
    this.#options = options;
    this.#config = readStackConfig(options.env);
  }

  /** Resolves once every local node can take work. Call `stop` afterwards, whether or not it succeeds. */
  start(): Promise<RunningStack> {
    return Promise.race([this.#start(), this.#failure.promise]);
  }

  /** Once it has started: carries out rotations of its secrets, and rejects when the stack cannot go on. */
  serve(): Promise<never> {
    const gateway = this.#gateway as LocalGateway;
    const { dataDir } = this.#config;
    void serveRotations({ dataDir, gateway, notify: this.#options.notify, signal: this.#ending.signal });
    return this.#failure.promise;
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
    await this.#gateway?.workers.stop();
    if (this.#started) compactAfterErasures(this.#config.dataDir, this.#options.notify);
    this.#release?.();
  }

  async #start(): Promise<RunningStack> {
    const config = this.#config;
    const { env, notify } = this.#options;
    this.#release = claimDataFolder(config.dataDir);
    const front = await startFront(config);
    this.#front = front;
    await endLeftovers(config.dataDir);
    compactAfterErasures(config.dataDir, notify);
    const secrets = new SecretsFile(config.dataDir);
    const tokenWarning = noteAdminToken(secrets, config.adminToken);
    if (tokenWarning) notify(tokenWarning);
    this.#ending.signal.throwIfAborted();
    const gateway = new LocalGateway({
      dataDir: config.dataDir,
      env,
      front,
      secrets,
      givenToken: config.adminToken,
      notify,
    });
    this.#gateway = gateway;
    gateway.workers.failure.catch(this.#failure.reject);
    const exposure = exposureWarning(config, await gateway.start());
    if (exposure) notify(exposure);
    const { admin } = gateway;
    const local = await registerNodes(admin, secrets, config);
    const startedAt = Date.now();
    for (const node of local) this.#startNode(node, front.url);
    const nodes = await this.#waitForNodes(admin, local, startedAt);
    this.#started = true;
    recordChildren(config.dataDir);
    const adminToken = adminTokenOf(secrets, config.adminToken) === config.adminToken ? config.adminToken : undefined;
    return { url: front.url, config: { ...config, adminToken }, secrets, admin, nodes };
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
