import type { AnonymousEvent } from "../../protocol/anonymizer/index.ts";
import { LATENCY_BOUNDS_MS } from "../../protocol/reports.ts";

export const HOUR_MS = 3_600_000;
export const BUCKET_BOUNDS = [...LATENCY_BOUNDS_MS, null];

interface Series {
  event: AnonymousEvent;
  count: number;
  totalMs: number;
  histogram: number[];
}

// The limit is checked inside the write, so batches that arrive together cannot overshoot it. A new series past the
// limit loses its site, and past twice the limit its version too. The other labels come from short closed lists.
// D1 bills each row that a count reads. Rows are numbered as they come, so an hour is full if it owns the one that
// lies a limit back from the newest.
const hasRoom = (limit: string): string => `
  EXISTS (SELECT 1 FROM rollups WHERE (hour, name, outcome, engine, site, version) = (?1, ?2, ?3, ?4, ?5, ?6))
  OR (SELECT hour FROM rollups WHERE rowid = (SELECT max(rowid) FROM rollups) + 1 - ${limit}) IS NOT ?1`;
const sums = BUCKET_BOUNDS.map((_, at) => `(histogram ->> ${at}) + (excluded.histogram ->> ${at})`);
const ADD_SERIES = `
  INSERT INTO rollups (hour, name, outcome, engine, site, version, count, total_ms, histogram)
  VALUES (?1, ?2, ?3, ?4, CASE WHEN ${hasRoom("?10")} THEN ?5 ELSE 'other' END,
    CASE WHEN ${hasRoom("?10 * 2")} THEN ?6 ELSE 'other' END, ?7, ?8, ?9)
  ON CONFLICT DO UPDATE SET count = count + excluded.count, total_ms = total_ms + excluded.total_ms,
    histogram = json_array(${sums.join(", ")})`;

function sumBySeries(events: AnonymousEvent[]): Series[] {
  const all = new Map<string, Series>();
  for (const event of events) {
    const key = [event.name, event.outcome, event.engine, event.site, event.version].join(" ");
    const series = all.get(key) ?? { event, count: 0, totalMs: 0, histogram: BUCKET_BOUNDS.map(() => 0) };
    const bucket = BUCKET_BOUNDS.findIndex((bound) => bound === null || event.durationMs <= bound);
    series.count++;
    series.totalMs += event.durationMs;
    series.histogram[bucket] = (series.histogram[bucket] ?? 0) + 1;
    all.set(key, series);
  }
  return [...all.values()];
}

export async function recordEvents(db: D1Database, events: AnonymousEvent[], seriesPerHour: number): Promise<void> {
  if (events.length === 0) return;
  const hour = Math.floor(Date.now() / HOUR_MS) * HOUR_MS;
  const limit = Math.ceil(seriesPerHour);
  const add = db.prepare(ADD_SERIES);
  await db.batch(
    sumBySeries(events).map(({ event: { name, outcome, engine, site, version }, count, totalMs, histogram }) =>
      add.bind(hour, name, outcome, engine, site, version, count, totalMs, JSON.stringify(histogram), limit),
    ),
  );
}

/** Each request removes a share, so retention needs no timer and no one delete is long. */
export async function dropRollupsBefore(db: D1Database, cutoff: number): Promise<void> {
  const expired = "SELECT rowid FROM rollups WHERE hour < ? LIMIT 1000";
  await db.prepare(`DELETE FROM rollups WHERE rowid IN (${expired})`).bind(cutoff).run();
}
