import { DurableObject } from "cloudflare:workers";
import { and, eq, isNotNull, isNull, lt, sql } from "drizzle-orm";
import { drizzle } from "drizzle-orm/d1";
import { numberSetting } from "../../protocol/report-service.ts";
import { type Env, HOUR_MS, wantsGitHub } from "./env.ts";
import { GitHub, GitHubError } from "./github/client.ts";
import { createIssue, findIssue, updateIssue } from "./github/issues.ts";
import { type Group, groups } from "./store/tables.ts";

/** Under GitHub's 500 an hour, whatever the setting says. */
const MAX_WRITES_PER_HOUR = 450;
const WRITE_GAP_MS = 1000;

interface Pace {
  version: 1;
  pausedUntil: number;
  /** When each write of the last hour was made. */
  writes: number[];
}

/** The only writer to GitHub: it takes one group at a time from the outbox. It also applies retention. */
export class Filer extends DurableObject<Env> {
  readonly #db = drizzle(this.env.DB);
  readonly #github = new GitHub(this.env, () => this.#beforeWrite());

  async wake(dueAt: number): Promise<void> {
    await this.#wakeBy(wantsGitHub(this.env) ? Math.max(dueAt, this.#freeAt()) : Date.now() + HOUR_MS);
  }

  override async alarm(): Promise<void> {
    // The hourly round also finds groups that were stored while GitHub was not configured.
    let nextAt = Date.now() + HOUR_MS;
    try {
      await this.#dropExpired();
      if (wantsGitHub(this.env)) nextAt = Math.min(nextAt, await this.#fileNext());
    } catch (error) {
      console.error("The outbox could not be worked on:", String((error instanceof Error && error.cause) || error));
      nextAt = Date.now() + 60_000;
    }
    await this.#wakeBy(nextAt);
  }

  async #wakeBy(time: number): Promise<void> {
    const current = await this.ctx.storage.getAlarm();
    if (current === null || time < current) await this.ctx.storage.setAlarm(Math.max(time, Date.now()));
  }

  #pace(): Pace {
    const pace = this.ctx.storage.kv.get<Pace>("pace") ?? { version: 1, pausedUntil: 0, writes: [] };
    return { ...pace, writes: pace.writes.filter((time) => time > Date.now() - HOUR_MS) };
  }

  #freeAt(): number {
    const { pausedUntil, writes } = this.#pace();
    const limit = Math.min(numberSetting(this.env, "FOXGATE_GITHUB_WRITES_PER_HOUR", 60), MAX_WRITES_PER_HOUR);
    return Math.max(pausedUntil, (writes.at(-Math.ceil(limit)) ?? 0) + HOUR_MS);
  }

  async #beforeWrite(): Promise<void> {
    const pace = this.#pace();
    const waitMs = (pace.writes.at(-1) ?? 0) + WRITE_GAP_MS - Date.now();
    if (waitMs > 0) await scheduler.wait(waitMs);
    this.ctx.storage.kv.put("pace", { ...pace, writes: [...pace.writes, Date.now()] });
  }

  async #dropExpired(): Promise<void> {
    const cutoff = Date.now() - numberSetting(this.env, "FOXGATE_CRASH_RETENTION_DAYS", 180) * 24 * HOUR_MS;
    // A group with an issue stays, or a regression would file a second one.
    await this.#db.delete(groups).where(and(lt(groups.lastSeenAt, cutoff), isNull(groups.issueNumber)));
  }

  /** Gives the time at which to look again. */
  async #fileNext(): Promise<number> {
    const group = await this.#db
      .select()
      .from(groups)
      .where(isNotNull(groups.dueAt))
      .orderBy(groups.dueAt)
      .limit(1)
      .get();
    if (!group?.dueAt) return Number.POSITIVE_INFINITY;
    const startAt = Math.max(group.dueAt, this.#freeAt());
    if (startAt > Date.now()) return startAt;
    try {
      await this.#file(group);
    } catch (error) {
      if (!(error instanceof GitHubError)) throw error;
      await this.#postpone(group, error);
    }
    return Date.now();
  }

  async #file(group: Group): Promise<void> {
    const row = eq(groups.signature, group.signature);
    let { issueNumber, issueUrl, count: filedCount } = group;
    if (issueNumber === null) {
      await this.#db
        .update(groups)
        .set({ firstTriedAt: group.firstTriedAt ?? Date.now() })
        .where(row);
      const found = await findIssue(this.#github, group);
      ({ number: issueNumber, html_url: issueUrl } = found ?? (await createIssue(this.#github, group)));
      // The issue that a lost answer left behind may show an older count, which the next comment corrects.
      if (found) filedCount = 1;
    } else if ((await updateIssue(this.#github, group)) === "gone") {
      await this.#db.update(groups).set({ issueNumber: null, issueUrl: null, firstTriedAt: null }).where(row);
      return;
    }
    const quietUntil = Date.now() + numberSetting(this.env, "FOXGATE_GITHUB_COMMENT_INTERVAL_MS", HOUR_MS);
    // Reports that arrived meanwhile keep the group in the outbox.
    const dueAt = sql`CASE WHEN ${groups.count} > ${filedCount} THEN ${quietUntil} END`;
    await this.#db
      .update(groups)
      .set({ issueNumber, issueUrl, filedCount, quietUntil, dueAt, failures: 0, filingError: null })
      .where(row);
  }

  /** Everything pauses, and the group waits longer each time, so that one that GitHub refuses holds up no other. */
  async #postpone(group: Group, error: GitHubError): Promise<void> {
    const retryMs = numberSetting(this.env, "FOXGATE_GITHUB_RETRY_MS", 60_000);
    this.ctx.storage.kv.put("pace", { ...this.#pace(), pausedUntil: Date.now() + (error.waitMs ?? retryMs) });
    const dueAt = Date.now() + Math.min(retryMs * 2 ** group.failures, 6 * HOUR_MS);
    await this.#db
      .update(groups)
      .set({ dueAt, failures: group.failures + 1, filingError: error.message })
      .where(eq(groups.signature, group.signature));
  }
}
