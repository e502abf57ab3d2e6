import { canonicalDomain } from "../../../../protocol/domains.ts";
import { toUtf8 } from "../../../../protocol/encoding.ts";
import type { Settings, SettingsPatch } from "../../../../protocol/settings.ts";
import { statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { ApiError } from "../../platform/errors.ts";
import { scheduleSweep } from "../jobs/retention.ts";
import { callPools } from "../pools/pools.ts";
import { changeSettings, loadSettings } from "../settings/store.ts";

/** They are one D1 value, and the denied domains go to nodes in one message. */
const SETTINGS_BYTES = 900_000;

/** Each field that is given replaces the old one, except `prices`, which is merged. */
function applyPatch(
  overrides: SettingsPatch,
  { prices, deniedDomains, domainPrices, ...rest }: SettingsPatch,
): SettingsPatch {
  const next: SettingsPatch = { ...overrides, ...rest, prices: { ...overrides.prices, ...prices } };
  if (deniedDomains) next.deniedDomains = [...new Set(deniedDomains.map(canonicalDomain))];
  if (domainPrices) {
    next.domainPrices = Object.fromEntries(
      Object.entries(domainPrices).map(([domain, own]) => [canonicalDomain(domain), own]),
    );
  }
  if (toUtf8(JSON.stringify(next)).length > SETTINGS_BYTES) {
    throw new ApiError("too_large", `The settings would be over ${SETTINGS_BYTES} bytes. List fewer domains.`);
  }
  return next;
}

export async function updateSettings(env: Env, patch: SettingsPatch): Promise<Settings> {
  const { plans } = patch;
  const dropped = plans
    ? Object.keys((await loadSettings(env)).values.plans).filter((plan) => !Object.hasOwn(plans, plan))
    : [];
  const sql = "SELECT plan FROM accounts WHERE plan IN (SELECT value FROM json_each(?1)) LIMIT 1";
  const inUse = dropped.length > 0 && (await statement(env, sql, JSON.stringify(dropped)).first<string>("plan"));
  if (inUse) throw new ApiError("conflict", `Accounts are on the plan ${inUse}. Keep it in plans, or move them first.`);
  const changed = await changeSettings(env, ({ overrides }) => ({ overrides: applyPatch(overrides, patch) }));
  await callPools(env, changed.pools, (pool) => pool.settingsChanged(changed.version));
  if ("historyRetentionMs" in patch || "databaseCapacityBytes" in patch) await scheduleSweep(env, Date.now());
  return changed.values;
}
