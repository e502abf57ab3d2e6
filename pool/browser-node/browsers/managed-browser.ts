import type { ChildProcess } from "node:child_process";
import { setMaxListeners } from "node:events";
import type { Logger } from "pino";
import type { Browser } from "playwright-core";
import { FailureError } from "../../../protocol/errors.ts";
import { ignore, unlessAborted, withDeadline } from "../support/waiting.ts";
import { statFields } from "./bounds/process-table.ts";
import { type CrashWatch, setCrashWatch } from "./crashes/watch.ts";
import {
  type BrowserControls,
  type Engine,
  EngineSetupError,
  type LaunchIdentity,
  type LaunchRequest,
} from "./engines/types.ts";
import { createBrowserFolder, recordProcess, removeBrowserFolder } from "./folders.ts";
import type { PoolLimits } from "./limits.ts";
import { checkInternals } from "./playwright-internals/check.ts";
import { refuseStrayDownloads } from "./playwright-internals/files.ts";
import { isDisconnected, MissingInternalsError } from "./playwright-internals/impl.ts";
import { launchBrowser } from "./playwright-internals/launch.ts";
import { groupMemoryBytes, killProcessGroup } from "./processes.ts";
import { confine, createUsersFolders } from "./sandbox/confine.ts";
import { fallbackFrom, type Protection, protectionFor, recordProtection } from "./sandbox/protection.ts";

export interface RunningBrowser extends BrowserControls {
  browser: Browser;
}

export interface BrowserHost {
  limits: PoolLimits;
  logger: Logger;
  tempDir: string;
  /** Resolves, with the blackhole proxy, once browsers may be launched. */
  prepare(): Promise<URL>;
  onCrash(browser: ManagedBrowser, error: Error): void;
}

/** A browser that is at work, on one huge message say, gets four times as long to answer. */
const BUSY_TICK = 0.25;

/** Playwright's private parts are tried at an engine's first launch, and at each later one until they pass. */
const checkedEngines = new WeakSet<Engine>();

/** One browser process group, from its launch to the removal of its folder. */
export class ManagedBrowser {
  readonly engine: Engine;
  /** Rejects with a FailureError if the browser does not start. */
  readonly running: Promise<RunningBrowser>;
  /** Resolves when no process and no file is left. */
  readonly removed: Promise<void>;
  readonly startedAt = performance.now();
  state: "starting" | "active" | "retired" = "starting";
  lastUsedAt = performance.now();
  /** Leases that have begun and not yet ended. */
  users = 0;
  leasesServed = 0;

  readonly #host: BrowserHost;
  readonly #ended = new AbortController();
  #folder?: string;
  #child?: ChildProcess;
  #exited: Promise<unknown> = Promise.resolve();
  #browser?: Browser;
  #crashWatch?: CrashWatch;
  #pageQueue: Promise<unknown> = Promise.resolve();

  constructor(engine: Engine, identity: LaunchIdentity, host: BrowserHost) {
    this.engine = engine;
    this.#host = host;
    setMaxListeners(0, this.ended);
    const starting = this.#start(identity);
    this.running = unlessAborted(starting, this.ended);
    this.running.catch(ignore);
    this.removed = new Promise((resolve) => this.ended.addEventListener("abort", resolve))
      .then(() => starting.catch(ignore))
      .then(() => this.#remove())
      .catch((err) => host.logger.warn({ err }, "could not clean up after a browser"));
  }

  /** Aborts, with a FailureError, when the browser can no longer be used. */
  get ended(): AbortSignal {
    return this.#ended.signal;
  }

  /** Runs `create` when the engine is able to make another page. */
  queuePage<T>(create: () => Promise<T>): Promise<T> {
    if (!this.engine.createsPagesSerially) return create();
    const result = this.#pageQueue.then(create);
    this.#pageQueue = result.catch(ignore);
    return result;
  }

  async memoryBytes(): Promise<number> {
    return this.#child?.pid ? groupMemoryBytes(this.#child.pid) : 0;
  }

  /** Ends the browser in good order, so that it collects its own children. It is killed if it takes too long. */
  close(): Promise<void> {
    this.#end(new FailureError("browser_crashed", "The browser was shut down."));
    if (!this.#browser) this.#kill();
    return this.removed;
  }

  /** Aborts `ended` at once if the browser has died, without waiting for the `disconnected` event. */
  noticeDeath(): void {
    if (!this.#browser || this.ended.aborted) return;
    const dead = this.#crashWatch?.deadProcess();
    if (isDisconnected(this.#browser)) this.fail("The browser crashed.");
    else if (dead) this.fail(`The browser's ${dead} process died.`);
  }

  /** Kills the browser and reports why. */
  fail(message: string, cause?: unknown): void {
    if (this.ended.aborted) return;
    const error = new FailureError("browser_crashed", message, { engine: this.engine.offer.name });
    error.cause = cause;
    this.#kill();
    this.#end(error);
    this.#host.onCrash(this, error);
  }

  #end(reason: FailureError): void {
    this.state = "retired";
    this.#ended.abort(reason);
  }

  #kill(): void {
    if (this.#child?.pid) killProcessGroup(this.#child.pid);
  }

  async #start(identity: LaunchIdentity): Promise<RunningBrowser> {
    const { limits, logger } = this.#host;
    const { name } = this.engine.offer;
    try {
      const blackhole = await this.#host.prepare();
      const browser = await this.#launch({ identity, blackhole }, await protectionFor(this.engine.offer));
      refuseStrayDownloads(browser);
      const attaching = this.engine.attach(browser, this.#child?.pid ?? 0);
      const controls = await withDeadline(attaching, limits.pageTimeoutMs, "The first call");
      if (!checkedEngines.has(this.engine)) {
        await withDeadline(checkInternals(browser, name), limits.launchTimeoutMs, "Checking Playwright");
        checkedEngines.add(this.engine);
      }
      this.ended.throwIfAborted();
      this.#browser = browser;
      this.#crashWatch = controls.crashWatch;
      if (controls.crashWatch) setCrashWatch(browser, controls.crashWatch);
      browser.on("disconnected", () => this.fail("The browser crashed."));
      this.#watch(controls);
      if (this.state === "starting") this.state = "active";
      logger.info({ engine: name, browserPid: this.#child?.pid, version: browser.version() }, "browser started");
      return { browser, ...controls };
    } catch (error) {
      this.fail(`The ${name} browser did not start. ${this.#explain(error)}`, error);
      throw this.ended.reason;
    }
  }

  /** With as much protection as this host allows. */
  async #launch(request: Pick<LaunchRequest, "identity" | "blackhole">, protection: Protection): Promise<Browser> {
    const { limits, logger, tempDir } = this.#host;
    const { offer } = this.engine;
    const { user, sandbox } = protection;
    const folder = await createBrowserFolder(tempDir);
    this.#folder = folder;
    const home = user ? await createUsersFolders(folder) : folder;
    const usual = await this.engine.planLaunch({ ...request, folder: home, sandbox });
    const plan = user ? await confine(usual, folder, user) : usual;
    this.ended.throwIfAborted();
    let leader: ChildProcess | undefined;
    const launching = launchBrowser(plan, folder, limits.launchTimeoutMs, (child) => {
      leader = child;
      this.#adopt(child, folder);
    });
    try {
      const browser = await withDeadline(launching, limits.launchTimeoutMs, "The launch");
      await recordProtection(offer, protection, leader?.pid, logger);
      return browser;
    } catch (error) {
      const fallback = leader && fallbackFrom(offer, protection, leader, String(error));
      if (!fallback || this.ended.aborted) throw error;
      await this.#exited;
      await removeBrowserFolder(folder);
      return this.#launch(request, fallback);
    }
  }

  /** The browser's own output stays in the log: it is full of this machine's paths. */
  #explain(error: unknown): string {
    if (error instanceof EngineSetupError || error instanceof MissingInternalsError) return error.message;
    const library = /error while loading shared libraries: ([^:\s]+)/.exec(String(error))?.[1];
    if (library) return `The system library ${library} is missing.`;
    return this.engine.explainLaunchFailure?.(String(error)) ?? "The node's log has the cause.";
  }

  #adopt(child: ChildProcess, folder: string): void {
    this.#child = child;
    this.#exited = new Promise((resolve) => child.once("exit", resolve)).then(() => {
      // Children can outlive their leader. After this, the pid may become someone else's.
      this.#kill();
      this.#child = undefined;
      if (this.#browser) this.fail(`The browser crashed (${child.signalCode ?? `exit code ${child.exitCode}`}).`);
    });
    if (this.ended.aborted) this.#kill();
    else if (child.pid) recordProcess(folder, child.pid).catch(ignore);
  }

  /** Counts ticks instead of reading a clock, so that a pause of the node itself is not blamed on the browser. */
  #watch({ ping }: BrowserControls): void {
    const { pingIntervalMs, unresponsiveAfterMs } = this.#host.limits;
    let silentTicks = 0;
    const answered = (): void => {
      silentTicks = 0;
    };
    const timer = setInterval(() => {
      this.noticeDeath();
      if (silentTicks * pingIntervalMs >= unresponsiveAfterMs) this.fail("The browser stopped answering.");
      else if (silentTicks > 0) silentTicks += statFields(this.#child?.pid ?? 0)[0] === "R" ? BUSY_TICK : 1;
      else {
        silentTicks = 1;
        ping().then(answered, answered);
      }
    }, pingIntervalMs).unref();
    this.ended.addEventListener("abort", () => clearInterval(timer));
  }

  async #remove(): Promise<void> {
    const { closeTimeoutMs } = this.#host.limits;
    if (this.#browser) await withDeadline(this.#browser.close(), closeTimeoutMs, "Closing").catch(ignore);
    this.#kill();
    await withDeadline(this.#exited, closeTimeoutMs, "Dying").catch(ignore);
    if (this.#folder) await removeBrowserFolder(this.#folder);
  }
}
