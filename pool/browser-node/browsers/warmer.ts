import type { ContextHost } from "./contexts.ts";
import type { Engine } from "./engines/types.ts";
import type { IdleContexts } from "./idle-contexts.ts";
import type { ManagedBrowser } from "./managed-browser.ts";

const MOST_WARM_CONTEXTS = 4;
const LONGEST_BACKOFF_MS = 60_000;

/**
 * Decides when contexts are made ahead of time. Making one costs more CPU than most tasks, so it waits until no task
 * runs, unless none is left.
 */
export class Warmer {
  readonly #host: ContextHost;
  readonly #idle: IdleContexts;
  /** When each engine was last asked for a plain context. */
  readonly #demand = new Map<Engine, number>();
  readonly #watched = new WeakSet<ManagedBrowser>();
  #runningTasks = 0;
  #failures = 0;
  #timer?: NodeJS.Timeout;
  #stopped = false;

  constructor(host: ContextHost, idle: IdleContexts) {
    this.#host = host;
    this.#idle = idle;
  }

  /** Launches the engine if need be, and keeps it warm from now on. */
  async fill(engine: Engine): Promise<void> {
    if (this.#stopped) return;
    const { browsers } = this.#host;
    const owner = browsers.browserFor(engine, {});
    this.#demand.set(engine, performance.now());
    // However slow the start, the browser is not idle during it.
    owner.users++;
    await this.#topUp(engine).finally(() => browsers.leave(owner));
  }

  /** Holds refills back until the returned function is called. */
  beginTask(): () => void {
    this.#runningTasks++;
    return () => {
      this.#runningTasks--;
      this.#schedule();
    };
  }

  noteDemand(owner: ManagedBrowser): void {
    this.#demand.set(owner.engine, performance.now());
    if (this.#failures > 0) {
      // The engine works again, so the back-off ends.
      this.#failures = 0;
      clearTimeout(this.#timer);
      this.#timer = undefined;
    }
    this.#replaceWhenGone(owner);
    this.#schedule();
  }

  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#timer);
  }

  /** At least two of the default engine, so that a lone task never takes the last one. */
  #target(engine: Engine): number {
    const { engines, slots } = this.#host;
    if (this.#runningTasks > 0 || engine !== engines[0]) return 1;
    return Math.min(Math.max(slots, 2), MOST_WARM_CONTEXTS);
  }

  async #topUp(engine: Engine): Promise<void> {
    if (this.#stopped) return;
    const owner = this.#host.browsers.browserFor(engine, {});
    this.#replaceWhenGone(owner);
    while (owner.state !== "retired" && this.#idle.countIn(owner) < this.#target(engine)) {
      await this.#idle.add(owner, () => this.#runningTasks === 0);
    }
  }

  #replaceWhenGone(owner: ManagedBrowser): void {
    if (this.#watched.has(owner)) return;
    this.#watched.add(owner);
    owner.ended.addEventListener("abort", () => {
      // A browser that never served anyone may be one that cannot stay up.
      if (owner.leasesServed === 0) this.#failures++;
      this.#schedule();
    });
  }

  #schedule(): void {
    if (this.#stopped || this.#timer) return;
    const delayMs = Math.min(this.#host.limits.refillDelayMs * 4 ** this.#failures, LONGEST_BACKOFF_MS);
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      this.#refill();
    }, delayMs).unref();
  }

  #refill(): void {
    const { idleCloseMs } = this.#host.limits;
    this.#idle.discardRetired();
    for (const [engine, askedAt] of this.#demand) {
      if (idleCloseMs > 0 && performance.now() - askedAt >= idleCloseMs) continue;
      this.#topUp(engine).catch((err) => {
        if (!this.#stopped) this.#host.logger.warn({ engine: engine.offer.name, err }, "could not warm a context");
      });
    }
  }
}
