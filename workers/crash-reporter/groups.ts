import { desc, eq } from "drizzle-orm";
import { drizzle } from "drizzle-orm/d1";
import type { AnonymousReport } from "../../protocol/anonymizer/index.ts";
import type { Page } from "../../protocol/common.ts";
import { numberSetting, pageFrom, ReportError } from "../../protocol/report-service.ts";
import type { CrashGroup, CrashQuery } from "../../protocol/reports.ts";
import { type Env, HOUR_MS } from "./env.ts";
import { groups } from "./store/tables.ts";

// One statement counts the report and puts its group in the outbox, so neither can happen without the other.
const ADD_REPORT = `
  INSERT INTO crash_groups (signature, kind, message, stack, url, counters, count,
    first_version, last_version, first_seen_at, last_seen_at, due_at)
  SELECT ?1, ?2, ?3, ?4, ?5, ?6, 1, ?7, ?7, ?8, ?8, ?8
  WHERE EXISTS (SELECT 1 FROM crash_groups WHERE signature = ?1)
    OR (SELECT count(*) FROM crash_groups WHERE first_seen_at > ?8 - ${HOUR_MS}) < ?9
  ON CONFLICT DO UPDATE SET count = count + 1, last_version = ?7, last_seen_at = ?8,
    due_at = coalesce(due_at, max(?8, quiet_until))
  RETURNING due_at`;

/** Gives the time at which GitHub is due to hear of it. */
export async function addReport(env: Env, signature: string, report: AnonymousReport): Promise<number> {
  const { kind, message, stack, url, counters, version } = report;
  const limit = numberSetting(env, "FOXGATE_CRASH_GROUPS_PER_HOUR", 500);
  const dueAt = await env.DB.prepare(ADD_REPORT)
    .bind(signature, kind, message, stack, url, JSON.stringify(counters), version, Date.now(), limit)
    .first<number>("due_at");
  if (dueAt === null) throw new ReportError("rate_limited", `At most ${limit} new crash groups start in an hour.`, 600);
  return dueAt;
}

export async function listGroups(db: D1Database, query: CrashQuery): Promise<Page<CrashGroup>> {
  const rows = await drizzle(db)
    .select()
    .from(groups)
    .where(query.kind && eq(groups.kind, query.kind))
    .orderBy(desc(query.sort === "count" ? groups.count : groups.lastSeenAt), groups.signature)
    .limit(query.limit + 1)
    .offset(Number(query.cursor ?? 0));
  const items = rows.map(({ dueAt, quietUntil, firstTriedAt, issueNumber, failures, ...group }) => ({
    ...group,
    firstSeenAt: new Date(group.firstSeenAt).toISOString(),
    lastSeenAt: new Date(group.lastSeenAt).toISOString(),
  }));
  return pageFrom(items, query);
}
