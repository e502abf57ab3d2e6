import { ignore } from "../support/waiting.ts";
import type { Engine, LaunchIdentity } from "./engines/types.ts";
import { type BrowserHost, ManagedBrowser } from "./managed-browser.ts";
import type { ContextRequest } from "./types.ts";

/** Lists the fields in a fixed order, so that equal identities give equal JSON. */
export function launchIdentity(engine: Engine, request: Omit<ContextRequest, "engine">): LaunchIdentity {
  if (engine.identityScope === "context") {
    return engine.setsColorSchemeAtLaunch && request.colorScheme === "dark" ? { colorScheme: "dark" } : {};
  }
  const { fingerprint, os, locale, timezone, geolocation: place, viewport } = request;
  return {
    fingerprint,
    os,
    locale,
    timezone,
    geolocation: place && { latitude: place.latitude, longitude: place.longitude, accuracy: place.accuracy },
    viewport: viewport && { width: viewport.width, height: viewport.height },
  };
}

/** The browsers of a node: which one serves a request, and when each one goes. */
export class BrowserSet {
  launches = 0;

  readonly #host: BrowserHost;
  readonly #slots: number;
  /** Each browser with the engine and identity that it serves. */
  readonly #browsers = new Map<ManagedBrowser, string>();
  readonly #timers: NodeJS.Timeout[];

  constructor(host: BrowserHost, slots: number) {
    this.#host = host;
    this.#slots = slots;
    this.#timers = [
      setInterval(() => this.#retireOldAndIdle(), host.limits.pingIntervalMs).unref(),
      setInterval(() => this.#retireLarge().catch(ignore), host.limits.memoryCheckIntervalMs).unref(),
    ];
  }

  get size(): number {
    return this.#browsers.size;
  }

  /** The browser that takes new contexts for this identity, launched if there is none. Noisy jobs have one apart. */
  browserFor(engine: Engine, identity: LaunchIdentity, isNoisy = false): ManagedBrowser {
    const key = engine.offer.name + JSON.stringify([identity, isNoisy]);
    for (const [browser, served] of this.#browsers) if (served === key && browser.state !== "retired") return browser;
    this.#makeRoom(engine);
    const browser = new ManagedBrowser(engine, identity, this.#host);
    this.launches++;
    this.#browsers.set(browser, key);
    browser.removed.then(() => this.#browsers.delete(browser));
    return browser;
  }

  enter(browser: ManagedBrowser): void {
    browser.users++;
    if (++browser.leasesServed >= this.#host.limits.retireAfterLeases) this.retire(browser, "task count");
  }

  leave(browser: ManagedBrowser): void {
    browser.users--;
    browser.lastUsedAt = performance.now();
    if (browser.state === "retired" && browser.users === 0) browser.close();
  }

  /** The browser takes no more leases, and closes when its last one ends. */
  retire(browser: ManagedBrowser, reason: string): void {
    if (browser.state === "retired") return;
    browser.state = "retired";
    this.#host.logger.info({ engine: browser.engine.offer.name, reason }, "browser retired");
    if (browser.users === 0) browser.close();
  }

  async memoryBytes(): Promise<number> {
    const sizes = await Promise.all([...this.#browsers.keys()].map((browser) => browser.memoryBytes()));
    return sizes.reduce((sum, size) => sum + size, 0);
  }

  async close(): Promise<void> {
    for (const timer of this.#timers) clearInterval(timer);
    await Promise.all([...this.#browsers.keys()].map((browser) => browser.close()));
  }

  #active(): ManagedBrowser[] {
    return [...this.#browsers.keys()].filter(({ state }) => state === "active");
  }

  /** An engine with a browser per identity would otherwise keep one for every identity it has seen. */
  #makeRoom(engine: Engine): void {
    const open = [...this.#browsers.keys()].filter((one) => one.engine === engine && one.state !== "retired");
    const unused = open.filter(({ users }) => users === 0).sort((a, b) => a.lastUsedAt - b.lastUsedAt);
    for (const browser of unused.slice(0, Math.max(0, open.length - this.#slots))) this.retire(browser, "room");
  }

  #retireOldAndIdle(): void {
    const { idleCloseMs, retireAfterMs } = this.#host.limits;
    const now = performance.now();
    for (const browser of this.#active()) {
      if (idleCloseMs > 0 && browser.users === 0 && now - browser.lastUsedAt >= idleCloseMs) {
        this.retire(browser, "idle");
      } else if (now - browser.startedAt >= retireAfterMs) this.retire(browser, "age");
    }
  }

  async #retireLarge(): Promise<void> {
    const limitBytes = this.#host.limits.retireAboveBytesPerSlot * Math.max(4, this.#slots);
    for (const browser of this.#active())
      if ((await browser.memoryBytes()) > limitBytes) this.retire(browser, "memory");
  }
}
