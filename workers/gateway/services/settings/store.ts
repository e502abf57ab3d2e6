import { DEFAULT_POOL } from "../../../../protocol/common.ts";
import { DEFAULT_SETTINGS, type Settings, type SettingsPatch } from "../../../../protocol/settings.ts";
import { statement } from "../../platform/database.ts";
import { type Env, oncePerEnv } from "../../platform/env.ts";
import { ApiError } from "../../platform/errors.ts";
import type { settings } from "./tables.ts";

const RECENT_MS = 5000;

export interface SettingsState {
  version: number;
  values: Settings;
  overrides: SettingsPatch;
  deniedDomains: ReadonlySet<string>;
  pools: readonly string[];
  loadedAt: number;
  /** As it was then. D1 tells it with every answer. */
  databaseBytes: number;
}

const cache = oncePerEnv((): { state?: SettingsState } => ({}));

export const SETTINGS_VERSION_SQL = "coalesce((SELECT version FROM settings WHERE id = 1), 0)";

export async function loadSettings(env: Env): Promise<SettingsState> {
  const query = statement(env, "SELECT * FROM settings WHERE id = 1");
  const { results, meta } = await query.all<typeof settings.$inferSelect>();
  const [row] = results;
  const overrides: SettingsPatch = row ? JSON.parse(row.overrides) : {};
  const values = { ...DEFAULT_SETTINGS, ...overrides, prices: { ...DEFAULT_SETTINGS.prices, ...overrides.prices } };
  const state: SettingsState = {
    version: row?.version ?? 0,
    values,
    overrides,
    deniedDomains: new Set(values.deniedDomains),
    pools: row ? JSON.parse(row.pools) : [DEFAULT_POOL],
    loadedAt: Date.now(),
    databaseBytes: meta.size_after,
  };
  cache(env).state = state;
  return state;
}

/** The settings at a version that was just read, from memory if this isolate has them. */
export async function settingsAt(env: Env, version: number): Promise<SettingsState> {
  const { state } = cache(env);
  return state?.version === version ? state : loadSettings(env);
}

/** Settings that may be a few seconds old, for requests that should not cost a query each. */
export async function recentSettings(env: Env): Promise<SettingsState> {
  const { state } = cache(env);
  return state && Date.now() - state.loadedAt < RECENT_MS ? state : loadSettings(env);
}

type Stored = Pick<SettingsState, "overrides" | "pools">;

/** Applies a change to the newest settings, and again if another change came first. */
export async function changeSettings(
  env: Env,
  change: (current: SettingsState) => Partial<Stored>,
): Promise<SettingsState> {
  for (let attempt = 0; attempt < 10; attempt++) {
    const current = await loadSettings(env);
    const { overrides, pools } = { ...current, ...change(current) };
    const { meta } = await statement(
      env,
      `INSERT INTO settings (id, version, overrides, pools) VALUES (1, ?1, ?2, ?3)
       ON CONFLICT (id) DO UPDATE SET version = ?1, overrides = ?2, pools = ?3 WHERE version = ?1 - 1`,
      current.version + 1,
      JSON.stringify(overrides),
      JSON.stringify(pools),
    ).run();
    if (meta.changes > 0) return loadSettings(env);
  }
  throw new ApiError("conflict", "The settings keep changing under this request. Send it again.");
}
