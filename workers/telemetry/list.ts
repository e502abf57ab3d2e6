import { and, desc, eq, gte, lt, type SQL, sql } from "drizzle-orm";
import { drizzle } from "drizzle-orm/d1";
import { momentToMs, type Page, rangeEndToMs } from "../../protocol/common.ts";
import { pageFrom } from "../../protocol/report-service.ts";
import { DIMENSIONS, type Dimension, type Rollup, type RollupQuery } from "../../protocol/reports.ts";
import { BUCKET_BOUNDS, HOUR_MS } from "./record.ts";
import { rollups } from "./tables.ts";

function percentile(histogram: Rollup["histogram"], rank: number): number | null {
  let seen = 0;
  for (const bucket of histogram) {
    seen += bucket.count;
    if (seen >= rank) return bucket.upToMs;
  }
  return null;
}

export async function listRollups(db: D1Database, query: RollupQuery, cutoff: number): Promise<Page<Rollup>> {
  const grouped = DIMENSIONS.filter((name) => query.groupBy?.split(",").includes(name) ?? true);
  const columns = grouped.map((name) => rollups[name]);
  const dimension = <Value>(name: Dimension): SQL<Value | null> =>
    grouped.includes(name) ? sql`${rollups[name]}` : sql`null`;
  const count = sql<number>`sum(${rollups.count})`;
  const buckets = BUCKET_BOUNDS.map((_, at) => `sum(histogram ->> ${at})`);
  const from = query.from ? Math.floor(momentToMs(query.from) / HOUR_MS) * HOUR_MS : 0;
  const rows = await drizzle(db)
    .select({
      hour: dimension<number>("hour"),
      name: dimension<string>("name"),
      outcome: dimension<string>("outcome"),
      engine: dimension<string>("engine"),
      site: dimension<string>("site"),
      version: dimension<string>("version"),
      count,
      totalMs: sql<number>`sum(${rollups.totalMs})`,
      counts: sql<string>`json_array(${sql.raw(buckets.join(", "))})`,
    })
    .from(rollups)
    .where(
      and(
        gte(rollups.hour, Math.max(from, cutoff)),
        query.to ? lt(rollups.hour, rangeEndToMs(query.to)) : undefined,
        ...(["outcome", "engine", "site", "version"] as const).map((name) => {
          const wanted = query[name];
          return wanted === undefined ? undefined : eq(rollups[name], wanted);
        }),
      ),
    )
    .groupBy(...columns)
    .orderBy(...(grouped.includes("hour") ? [desc(rollups.hour)] : []), desc(count), ...columns)
    .limit(query.limit + 1)
    .offset(Number(query.cursor ?? 0));
  const items = rows.map(({ hour, totalMs, counts, ...row }): Rollup => {
    const perBucket: number[] = JSON.parse(counts);
    const histogram = BUCKET_BOUNDS.map((upToMs, at) => ({ upToMs, count: perBucket[at] ?? 0 }));
    return {
      hour: hour === null ? null : new Date(hour).toISOString(),
      ...row,
      meanMs: Math.round(totalMs / row.count),
      p50Ms: percentile(histogram, row.count * 0.5),
      p95Ms: percentile(histogram, row.count * 0.95),
      histogram,
    };
  });
  return pageFrom(items, query);
}
