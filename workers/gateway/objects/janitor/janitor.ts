import { DurableObject } from "cloudflare:workers";
import { statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { logError } from "../../platform/log.ts";
import { wakeBy } from "../../platform/objects.ts";
import { continueErasures } from "../../services/admin/deletion.ts";
import { type Chore, HOUR_MS } from "../../services/housekeeping/chore.ts";
import { sessionHistory, taskHistory } from "../../services/housekeeping/history.ts";
import { inlineResults } from "../../services/housekeeping/inline-results.ts";
import { ledgerHistory } from "../../services/housekeeping/ledger.ts";
import { endedDeliveries, revokedNodes } from "../../services/housekeeping/leftovers.ts";
import { orphanObjects } from "../../services/housekeeping/orphans.ts";
import { JOBS_PER_STEP } from "../../services/jobs/erasure.ts";
import {
  type JanitorMethods,
  type JobTable,
  PURGEABLE_COLUMNS,
  type Purgeable,
  purgeJobs,
} from "../../services/jobs/retention.ts";
import { loadSettings, type SettingsState } from "../../services/settings/store.ts";

/** Expiry is checked on every read, so sweeps can wait to gather work. */
const SWEEP_GAP_MS = 1000;
const RETRY_MS = 30_000;

/** Each name is also the key of the chore's stored `Round`. */
const CHORES: Record<string, Chore> = {
  taskHistory,
  sessionHistory,
  ledgerHistory,
  endedDeliveries,
  revokedNodes,
  inlineResults,
  orphanObjects,
};

interface Round {
  startedAt: number;
  /** A change of the settings may make more due, so another round follows at once. */
  settingsVersion: number;
  /** null once the round is over. */
  cursor: string | null;
}

/** Enforces retention and prunes what is left over. There is one. An alarm takes one step of whatever is due. */
export class Janitor extends DurableObject<Env> implements JanitorMethods {
  sweepBy(at: number): Promise<void> {
    return wakeBy(this.ctx.storage, Math.min(at, Date.now() + HOUR_MS));
  }

  override async alarm(): Promise<void> {
    let settings: Promise<SettingsState> | undefined;
    const steps = [
      () => this.#expire("tasks"),
      () => this.#expire("sessions"),
      () => continueErasures(this.env),
      ...Object.entries(CHORES).map(([name, chore]) => async () => {
        settings ??= loadSettings(this.env);
        return this.#advance(name, chore, await settings);
      }),
    ];
    let nextAt = Number.POSITIVE_INFINITY;
    for (const step of steps) {
      const dueAt = await step().catch((error: unknown) => {
        logError("retention sweep failed", error);
        return Date.now() + RETRY_MS;
      });
      nextAt = Math.min(nextAt, dueAt ?? nextAt);
    }
    await this.sweepBy(nextAt);
  }

  /** Purges the jobs whose results have expired, and gives when more will have. */
  async #expire(table: JobTable): Promise<number | null> {
    const now = Date.now();
    const sql = `SELECT ${PURGEABLE_COLUMNS[table]}, purgeAt FROM ${table} WHERE purgeAt IS NOT NULL ORDER BY purgeAt LIMIT ?1`;
    const { results } = await statement(this.env, sql, JOBS_PER_STEP).all<Purgeable & { purgeAt: number }>();
    const due = results.filter((job) => job.purgeAt <= now);
    await purgeJobs(this.env, table, due);
    const next = results[due.length];
    if (next) return Math.max(next.purgeAt, now + SWEEP_GAP_MS);
    return due.length === JOBS_PER_STEP ? now : null;
  }

  /** Takes the chore's next step if one is due, and gives when the one after is. */
  async #advance(name: string, chore: Chore, settings: SettingsState): Promise<number> {
    const { kv } = this.ctx.storage;
    const dueAt = ({ cursor, settingsVersion, startedAt }: Round): number =>
      cursor === null && settingsVersion === settings.version ? startedAt + chore.everyMs(settings) : Date.now();
    const last = kv.get<Round>(name);
    if (last && dueAt(last) > Date.now()) return dueAt(last);
    const round = last?.cursor ? last : { startedAt: Date.now(), settingsVersion: settings.version, cursor: null };
    const next = { ...round, cursor: await chore.step(this.env, settings, round.cursor ?? "") };
    kv.put(name, next);
    return dueAt(next);
  }
}
