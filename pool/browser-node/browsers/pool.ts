import { resolve } from "node:path";
import type { Logger } from "pino";
import type { EngineName, Identity } from "../../../protocol/browser-options.ts";
import { FailureError } from "../../../protocol/errors.ts";
import type { EngineOffer } from "../../../protocol/node-messages.ts";
import type { Egress } from "../network/egress/egress.ts";
import { currentAccount } from "../support/account.ts";
import { actionFailed } from "../support/failures.ts";
import { ignore, unlessAborted, withDeadline } from "../support/waiting.ts";
import { type Blackhole, openBlackhole } from "./blackhole.ts";
import { DEFAULT_JOB_LIMITS, type JobLimits } from "./bounds/job-limits.ts";
import { type Machine, machineOf } from "./bounds/machine.ts";
import { NoisyAccounts } from "./bounds/noisy-accounts.ts";
import { Watchdog } from "./bounds/watchdog.ts";
import { BrowserSet, launchIdentity } from "./browser-set.ts";
import { type ContextHost, type OpenContext, openContext } from "./contexts.ts";
import { unsupportedIdentity } from "./engines/emulation.ts";
import type { Engine } from "./engines/types.ts";
import { removeLeftovers } from "./folders.ts";
import { adaptWarmContext, fitsWarmContext, IdleContexts } from "./idle-contexts.ts";
import { type PoolLimits, withDefaultLimits } from "./limits.ts";
import type { ManagedBrowser } from "./managed-browser.ts";
import type { ContextLease, ContextRequest } from "./types.ts";
import { Warmer } from "./warmer.ts";

export interface BrowserPoolOptions extends Partial<PoolLimits> {
  /** The default engine comes first. */
  engines: readonly Engine[];
  /** How many tasks the node runs at once. It sizes the pool, and does not limit leases. */
  slots: number;
  openEgress(): Promise<Egress>;
  logger: Logger;
  /** Belongs to this node alone: browsers that an earlier node left there are killed. */
  tempDir: string;
  jobLimits?: JobLimits;
  /** The default is the one that the node runs on. */
  machine?: Machine;
  onCrash?(engine: EngineName, error: Error): void;
}

type BrowserPoolStats = Record<
  "browsers" | "warmContexts" | "leasedContexts" | "launches" | "crashes" | "limitedJobs",
  number
>;

/** `adaptTo` is for a warm context, which was made with no settings. */
async function prepareContext(engine: Engine, lease: ContextLease, adaptTo?: ContextRequest): Promise<void> {
  if (adaptTo) await adaptWarmContext(lease, adaptTo);
  if (!engine.preparePage) return;
  lease.context.on("page", engine.preparePage);
  await engine.preparePage(lease.page);
}

/** Leases unused contexts, and keeps some ready. */
export class BrowserPool {
  readonly offers: readonly EngineOffer[];

  readonly #options: BrowserPoolOptions;
  readonly #host: ContextHost;
  readonly #idle: IdleContexts;
  readonly #warmer: Warmer;
  readonly #cleaned: Promise<void>;
  readonly #leases = new Set<ContextLease>();
  readonly #noisy = new NoisyAccounts();
  #blackhole?: Promise<Blackhole>;
  #closing?: Promise<void>;
  #crashes = 0;
  #limitedJobs = 0;

  constructor(options: BrowserPoolOptions) {
    const { engines, logger, slots, jobLimits = DEFAULT_JOB_LIMITS } = options;
    const limits = withDefaultLimits(options);
    const tempDir = resolve(options.tempDir);
    const browsers = new BrowserSet(
      { limits, logger, tempDir, prepare: () => this.#prepare(), onCrash: (...crash) => this.#onCrash(...crash) },
      slots,
    );
    this.offers = engines.map(({ offer }) => offer);
    this.#options = options;
    this.#host = {
      watchdog: new Watchdog(jobLimits, options.machine ?? machineOf(tempDir), logger),
      browsers,
      limits,
      engines,
      slots,
      logger,
      openEgress: () => options.openEgress(),
      onLimit: (failure) => this.#onLimit(failure),
    };
    this.#idle = new IdleContexts(this.#host);
    this.#warmer = new Warmer(this.#host, this.#idle);
    this.#cleaned = removeLeftovers(tempDir).then(
      (browsers) => void (browsers > 0 && logger.warn({ browsers }, "cleaned up after an earlier node")),
      (err) => logger.warn({ err }, "could not clean up after an earlier node"),
    );
  }

  /** Launches the default engine and makes the first contexts. */
  async warmUp(): Promise<void> {
    const [engine] = this.#options.engines;
    if (engine) await this.#warmer.fill(engine);
  }

  /** Rejects with the signal's reason, or with a FailureError. */
  async lease(request: ContextRequest, signal: AbortSignal): Promise<ContextLease> {
    signal.throwIfAborted();
    const engine = this.#engine(request.engine);
    // A task is told in its result's warnings. A session has no result.
    const unsupported = request.longLived && unsupportedIdentity(request.engine, request);
    if (unsupported) throw actionFailed("unsupported", unsupported);
    const leasing = this.#leaseFrom(engine, request).catch((error) => {
      // Nothing has run yet, so a browser that died unnoticed need not cost the task.
      if (signal.aborted || !(error instanceof FailureError) || error.code !== "browser_crashed") throw error;
      return this.#leaseFrom(engine, request);
    });
    try {
      return await unlessAborted(leasing, signal);
    } catch (error) {
      leasing.then((late) => late.release(), ignore);
      throw error;
    }
  }

  /** A new identity to keep, or null if the engine has none beyond the request's own fields. */
  async createFingerprint(engine: EngineName, identity: Identity): Promise<string | null> {
    return (await this.#engine(engine).createFingerprint?.(identity)) ?? null;
  }

  stats(): BrowserPoolStats {
    return {
      browsers: this.#host.browsers.size,
      warmContexts: this.#idle.readyCount,
      leasedContexts: this.#leases.size,
      launches: this.#host.browsers.launches,
      crashes: this.#crashes,
      limitedJobs: this.#limitedJobs,
    };
  }

  memoryBytes(): Promise<number> {
    return this.#host.browsers.memoryBytes();
  }

  close(): Promise<void> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  async #close(): Promise<void> {
    this.#warmer.stop();
    this.#host.watchdog.stop();
    await Promise.all([this.#host.browsers.close(), this.#cleaned]);
    await Promise.all([this.#idle.close(), ...[...this.#leases].map((lease) => lease.release())]);
    await this.#blackhole?.then((blackhole) => blackhole.close(), ignore);
  }

  #engine(name: EngineName): Engine {
    const engine = this.#options.engines.find(({ offer }) => offer.name === name);
    if (!engine) throw new FailureError("no_capacity", `This node has no ${name} engine.`);
    return engine;
  }

  async #prepare(): Promise<URL> {
    await this.#cleaned;
    this.#blackhole ??= openBlackhole();
    return (await this.#blackhole).url;
  }

  #onCrash({ engine }: ManagedBrowser, error: Error): void {
    this.#crashes++;
    this.#options.logger.error({ engine: engine.offer.name, err: error }, "browser lost");
    this.#options.onCrash?.(engine.offer.name, error);
  }

  #onLimit({ details }: FailureError): void {
    this.#limitedJobs++;
    this.#options.logger.warn(details, "a job passed a limit");
  }

  async #leaseFrom(engine: Engine, request: ContextRequest): Promise<ContextLease> {
    if (this.#closing) throw new FailureError("node_lost", "The node is shutting down.");
    const { browsers, limits } = this.#host;
    const account = currentAccount();
    const isNoisy = this.#noisy.has(account);
    const owner = browsers.browserFor(engine, launchIdentity(engine, request), isNoisy);
    const plain = !isNoisy && fitsWarmContext(engine, request);
    const warm = plain ? this.#idle.take(owner) : undefined;
    browsers.enter(owner);
    const finishTask = request.longLived ? ignore : this.#warmer.beginTask();

    let opened: OpenContext | undefined;
    const end = async (): Promise<void> => {
      await opened?.release(owner.users === 1 ? limits.closeDelayMs : 0);
      browsers.leave(owner);
      finishTask();
    };
    try {
      opened = await (warm ?? openContext(owner, request, this.#host));
      if (warm || engine.preparePage) {
        const preparing = unlessAborted(prepareContext(engine, opened, warm && request), opened.lost);
        await withDeadline(preparing, limits.pageTimeoutMs, "Preparing a page").catch(() => {
          throw new FailureError("browser_crashed", "The browser could not prepare a page.");
        });
      }
    } catch (error) {
      await end();
      throw error;
    }

    opened.begin(() => {
      this.#noisy.add(account);
      if (!isNoisy) browsers.retire(owner, "console flood");
    });
    let released: Promise<void> | undefined;
    const lease: ContextLease = {
      ...opened,
      release: () => (released ??= end().then(() => void this.#leases.delete(lease))),
    };
    this.#leases.add(lease);
    if (plain) this.#warmer.noteDemand(owner);
    return lease;
  }
}
