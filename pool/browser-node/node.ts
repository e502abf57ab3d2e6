import { randomUUID } from "node:crypto";
import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pino } from "pino";
import manifest from "../../package.json" with { type: "json" };
import type { Payload } from "../../protocol/jobs.ts";
import type { Assignment, Call, GatewayMessage } from "../../protocol/node-messages.ts";
import { discoverEngines } from "./browsers/discover.ts";
import { BrowserPool } from "./browsers/pool.ts";
import { sandboxWarning } from "./browsers/sandbox/protection.ts";
import { type Environment, type NodeConfig, readConfig } from "./config.ts";
import { HeldJobs, type Work } from "./jobs/held-jobs.ts";
import { answerProxyCheck } from "./jobs/profiles/proxy-check.ts";
import type { JobServices } from "./jobs/services.ts";
import { Sessions } from "./jobs/sessions/sessions.ts";
import { Spool } from "./jobs/spool.ts";
import { tellingOfLoad } from "./jobs/tasks/loaded.ts";
import { runTask } from "./jobs/tasks/runner.ts";
import { Calls } from "./link/calls.ts";
import { GatewayClient } from "./link/gateway-client.ts";
import { Link } from "./link/link.ts";
import { openEgress } from "./network/egress/egress.ts";
import { EgressRules, type Resolver } from "./network/egress/rules.ts";
import { type MemoryWatch, watchMemory } from "./operator/memory.ts";
import { Metrics } from "./operator/metrics.ts";
import { type NodeState, type OperatorServer, serveOperator } from "./operator/server.ts";
import { type Reporting, startReporting } from "./reporting/index.ts";
import { statedSettings } from "./stated-settings.ts";
import { onBehalfOf } from "./support/account.ts";
import { errorText } from "./support/error-text.ts";
import { removeOldScratch } from "./support/scratch.ts";

/** How long a drain waits for an absent gateway to take the last reports. They stay in the spool. */
const DRAIN_DELIVERY_MS = 15_000;
const DRAIN_CHECK_MS = 50;

export interface RunningNode {
  /** Takes no more work, finishes what is held, and stops. */
  drain(): Promise<void>;
  /** Stops now. The gateway runs the unfinished tasks again, or refunds them. */
  stop(): Promise<void>;
  /** Resolves once the node has stopped. Rejects, with a one-line Error, if it could not go on. */
  done: Promise<void>;
}

type NodeServices = JobServices & { metrics: Metrics; reporting: Reporting };

const decline: Work = async () => ({ outcome: { status: "declined" }, blobs: [] });

class BrowserNode {
  readonly done = Promise.withResolvers<void>();
  readonly #config: NodeConfig;
  readonly #services: NodeServices;
  readonly #client: GatewayClient;
  readonly #jobs: HeldJobs;
  readonly #sessions: Sessions;
  readonly #calls: Calls;
  readonly #link: Link;
  readonly #memory: MemoryWatch;
  #operator: OperatorServer | undefined;
  #warm = false;
  #draining: Promise<void> | undefined;
  #stopping: Promise<void> | undefined;

  constructor(config: NodeConfig, services: NodeServices) {
    const { gatewayUrl, credentials, nodeDir } = config;
    const { logger, browsers } = services;
    const bootId = randomUUID();
    this.#config = config;
    this.#services = services;
    this.#memory = watchMemory(browsers);
    this.#client = new GatewayClient(gatewayUrl, credentials, logger);
    this.#jobs = new HeldJobs(this.#client, new Spool(join(nodeDir, "spool"), credentials.secret, logger), logger);
    this.#sessions = new Sessions(services, this.#jobs);
    this.#calls = new Calls((call) => this.#serve(call), logger);
    this.#link = new Link({
      gatewayUrl,
      credentials,
      logger,
      hello: () => ({
        version: manifest.version,
        bootId,
        engines: [...browsers.offers],
        slots: { browser: config.slots, http: config.httpSlots, session: config.sessionSlots },
        settings: statedSettings(config, browsers.offers),
        draining: this.#draining !== undefined,
        leases: this.#jobs.leases(),
      }),
      memoryBytes: () => process.memoryUsage.rss() + this.#memory.browserBytes,
      onMessage: (message) =>
        onBehalfOf("accountId" in message ? message.accountId : undefined, () => this.#handle(message)),
      onFatal: (error) => void this.stop(error),
    });
    // Avoids an unhandled rejection if the caller awaits `done` late.
    this.done.promise.catch(() => undefined);
  }

  async start(): Promise<void> {
    const { browsers, metrics, logger } = this.#services;
    const { host, port } = this.#config;
    this.#watchFigures(browsers, metrics);
    this.#operator = await serveOperator({ host, port, metrics, logger, state: () => this.#state() });
    await Promise.all([this.#jobs.restore(), removeOldScratch(this.#services.tempDir)]);
    // The node offers itself only once its browser is known to start.
    browsers.warmUp().then(
      () => {
        this.#warm = true;
        const warning = sandboxWarning(browsers.offers[0]);
        // A supervisor passes such a line on to its own terminal.
        if (warning) console.error(`foxgate warning: ${warning}`);
        return this.#link.open();
      },
      (error: unknown) => this.stop(new Error(`The browser does not start: ${errorText(error)}`)),
    );
  }

  drain(): Promise<void> {
    this.#draining ??= this.#finishHeldJobs().then(() => this.stop());
    return this.#draining;
  }

  stop(cause?: Error): Promise<void> {
    this.#stopping ??= this.#shutDown(cause);
    return this.#stopping;
  }

  #state(): NodeState {
    if (this.#draining || this.#stopping) return "draining";
    if (this.#link.connected) return "ready";
    return this.#warm ? "disconnected" : "starting";
  }

  #handle(message: GatewayMessage): void {
    switch (message.type) {
      case "welcome":
      case "policy":
        this.#services.rules.setPolicy(message.policy);
        break;
      case "task":
        this.#jobs.start(message, this.#draining ? decline : this.#workOn(message));
        break;
      case "cancel":
        this.#jobs.cancel(message);
        break;
      case "drain":
        void this.drain();
        break;
      case "close":
        this.#sessions.close(message.jobId, message.reason);
        break;
      case "call":
        void this.#calls
          .answer(message)
          .then((reply) => this.#link.send({ type: "reply", callId: message.callId, reply }));
        break;
    }
  }

  #workOn(assignment: Assignment): Work {
    const { jobId, attempt } = assignment;
    return tellingOfLoad(
      (controls) => runTask(this.#services, assignment, controls),
      () => this.#link.send({ type: "loaded", jobId, attempt }),
    );
  }

  async #serve(call: Call): Promise<Payload> {
    switch (call.operation) {
      case "open":
        return this.#sessions.open(call);
      case "actions":
        return this.#sessions.use(call.jobId, (session) => session.act(call));
      case "live":
        return this.#sessions.use(call.jobId, (session) => session.watch(call));
      case "checkProxy":
        return answerProxyCheck({ rules: this.#services.rules, gatewayUrl: this.#config.gatewayUrl }, call);
    }
  }

  #watchFigures(browsers: BrowserPool, metrics: Metrics): void {
    metrics.watch("connected", "1 while the gateway link is up", () => Number(this.#link.connected));
    metrics.watch("slots", "Browser tasks that may run at once", () => this.#config.slots);
    metrics.watch("sessions", "Open sessions", () => this.#sessions.size);
    metrics.watch("running_jobs", "Jobs in hand", () => this.#jobs.counts().running);
    metrics.watch("unacknowledged_jobs", "Outcomes on their way", () => this.#jobs.counts().unacknowledged);
    metrics.watch("browsers", "Open browsers", () => browsers.stats().browsers);
    metrics.watch("warm_contexts", "Contexts made ahead of time", () => browsers.stats().warmContexts);
    metrics.watch("leased_contexts", "Contexts in use", () => browsers.stats().leasedContexts);
    metrics.watch("browser_launches_total", "Browsers started", () => browsers.stats().launches);
    metrics.watch("browser_crashes_total", "Browsers that died or froze", () => browsers.stats().crashes);
    metrics.watch("limited_jobs_total", "Jobs that were ended for passing a limit", () => browsers.stats().limitedJobs);
    metrics.watch("memory_bytes", "Resident memory of the node's process", () => process.memoryUsage.rss());
    metrics.watch("browser_memory_bytes", "Memory of all browser processes", () => this.#memory.browserBytes);
  }

  async #finishHeldJobs(): Promise<void> {
    this.#services.logger.info(this.#jobs.counts(), "draining");
    this.#link.send({ type: "draining" });
    this.#sessions.drain();
    let workedAt = performance.now();
    // Sleeps before the first check too: an assignment may have been sent before the gateway got `draining`.
    do {
      await sleep(DRAIN_CHECK_MS);
      if (this.#jobs.counts().running > 0) workedAt = performance.now();
    } while (!this.#stopping && this.#jobs.leases().length > 0 && performance.now() - workedAt < DRAIN_DELIVERY_MS);
  }

  async #shutDown(cause: Error | undefined): Promise<void> {
    const { browsers, logger } = this.#services;
    this.#memory.stop();
    this.#link.close();
    await this.#jobs.stop();
    this.#client.close();
    await Promise.allSettled([browsers.close(), this.#operator?.close(), this.#services.reporting.close()]);
    logger[cause ? "error" : "info"]({ cause: cause?.message }, "stopped");
    if (cause) this.done.reject(cause);
    else this.done.resolve();
  }
}

/** Resolves once the operator's routes are up. The node then starts its browser and dials the gateway, which may come later. */
export async function startNode(env: Environment, { resolve }: { resolve?: Resolver } = {}): Promise<RunningNode> {
  const config = readConfig(env);
  const logger = pino({
    level: config.logLevel,
    base: { nodeId: config.credentials.nodeId, pid: process.pid },
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (level) => ({ level }) },
  });
  const rules = new EgressRules(config.allowPrivate, resolve);
  const { gatewayUrl: url, credentials, nodeDir, slots, jobLimits, profileSaveMs, browserIdleMs: idleCloseMs } = config;
  const reporting = startReporting({ url, credentials, dataDir: nodeDir, env, logger });
  const tempDir = join(nodeDir, "tmp");
  await mkdir(tempDir, { recursive: true, mode: 0o700 }).catch((error: unknown) => {
    throw new Error(`FOXGATE_DATA_DIR must be a folder that the node can write to (${errorText(error)})`);
  });
  const engines = await discoverEngines(config);
  const onCrash = reporting.browserCrashed;
  const browsers = new BrowserPool({ engines, slots, jobLimits, openEgress, logger, tempDir, idleCloseMs, onCrash });
  const metrics = new Metrics();
  const node = new BrowserNode(config, { browsers, rules, logger, reporting, tempDir, profileSaveMs, metrics });
  await node.start().catch(async (error: Error) => {
    await node.stop(error);
    throw error;
  });
  return { drain: () => node.drain(), stop: () => node.stop(), done: node.done.promise };
}
