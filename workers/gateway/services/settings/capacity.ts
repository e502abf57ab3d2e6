import type { DatabaseStorage } from "../../../../protocol/settings.ts";
import type { Env } from "../../platform/env.ts";
import { loadSettings, type SettingsState } from "./store.ts";

/** From this share of the database's capacity on, the rest is left to history, and results go to R2. */
const SHORT_SHARE = 0.5;
const WARNING_SHARE = 0.7;

const usedShare = ({ databaseBytes, values }: SettingsState): number => databaseBytes / values.databaseCapacityBytes;

export const isDatabaseShort = (settings: SettingsState): boolean => usedShare(settings) >= SHORT_SHARE;

export async function readStorage(env: Env): Promise<DatabaseStorage> {
  const settings = await loadSettings(env);
  const { databaseCapacityBytes: capacityBytes, historyRetentionMs } = settings.values;
  const share = usedShare(settings);
  const advice = `${historyRetentionMs === null ? "Set" : "Lower"} historyRetentionMs to make room.`;
  const warning = `The database is at ${Math.floor(share * 100)}% of its capacity, and a full one accepts no work. ${advice}`;
  return { databaseBytes: settings.databaseBytes, capacityBytes, warning: share >= WARNING_SHARE ? warning : null };
}
