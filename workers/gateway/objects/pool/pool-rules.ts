import { DEFAULT_LIMITS } from "../../../../protocol/accounts.ts";
import type { SitePolicy } from "../../../../protocol/node-messages.ts";
import { DEFAULT_SETTINGS, type Settings } from "../../../../protocol/settings.ts";
import type { Env } from "../../platform/env.ts";
import { loadSettings } from "../../services/settings/store.ts";

const CACHED_ACCOUNTS = 50_000;

interface StoredSettings {
  version: number;
  values: Settings;
}

/** The pool's copy of the operator's settings and of each account's concurrency, so that dispatch never waits for D1. */
export class PoolRules {
  readonly #kv: SyncKvStorage;
  readonly #concurrency = new Map<string, number>();
  #stored: StoredSettings;

  constructor(kv: SyncKvStorage) {
    this.#kv = kv;
    const stored = kv.get<StoredSettings>("settings");
    this.#stored = { version: stored?.version ?? 0, values: { ...DEFAULT_SETTINGS, ...stored?.values } };
  }

  get settings(): Settings {
    return this.#stored.values;
  }

  get policy(): SitePolicy {
    const { deniedDomains, requireRobots } = this.settings;
    return { deniedDomains, requireRobots };
  }

  /** Catches up with D1 if the caller has seen newer settings. Says whether anything changed. */
  async catchUp(env: Env, seenVersion: number): Promise<boolean> {
    if (seenVersion <= this.#stored.version) return false;
    const { version, values } = await loadSettings(env);
    if (version <= this.#stored.version) return false;
    this.#stored = { version, values };
    this.#kv.put("settings", this.#stored);
    return true;
  }

  concurrencyOf(accountId: string): number {
    const limit =
      this.#concurrency.get(accountId) ??
      this.#kv.get<number>(`concurrency:${accountId}`) ??
      DEFAULT_LIMITS.concurrency;
    if (this.#concurrency.size >= CACHED_ACCOUNTS) this.#concurrency.clear();
    this.#concurrency.set(accountId, limit);
    return limit;
  }

  forget(accountId: string): void {
    this.#concurrency.delete(accountId);
    this.#kv.delete(`concurrency:${accountId}`);
  }

  setConcurrency(accountId: string, limit: number): void {
    if (this.concurrencyOf(accountId) === limit) return;
    this.#concurrency.set(accountId, limit);
    this.#kv.put(`concurrency:${accountId}`, limit);
  }
}
