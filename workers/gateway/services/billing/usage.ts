import type { UsageFilter, UsageItem } from "../../../../protocol/accounts.ts";
import type { Page } from "../../../../protocol/common.ts";
import { statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { readCursor, writeCursor } from "../../platform/paging.ts";
import { timeRange } from "../../platform/time-range.ts";
import { DAY_HOURS, HOUR_MS } from "./settlement-sql.ts";

const timeLabel = (format: string): string => `strftime('${format}', hour * 3600, 'unixepoch')`;
const BY_TIME = "1";
const LARGEST_FIRST = "credits DESC, tasks DESC, 1";

/** Any one dimension holds all of the work, so days and hours are summed from the smallest. */
const GROUPINGS = {
  day: { dimension: "mode", label: timeLabel("%Y-%m-%d"), order: BY_TIME },
  hour: { dimension: "mode", label: timeLabel("%Y-%m-%dT%H:00:00.000Z"), order: BY_TIME },
  mode: { dimension: "mode", label: "value", order: LARGEST_FIRST },
  host: { dimension: "host", label: "value", order: LARGEST_FIRST },
  key: { dimension: "key", label: "value", order: LARGEST_FIRST },
  error: { dimension: "error", label: "value", order: LARGEST_FIRST },
};

type Span = [dimension: string, fromHour: number, toHour: number];

/** The rows that cover these hours exactly once. For hosts, only the partial days at each end are read by the hour. */
function spansOf(dimension: string, fromHour: number, toHour: number): Span[] {
  const daysFrom = Math.ceil(fromHour / DAY_HOURS) * DAY_HOURS;
  const daysTo = Math.floor(toHour / DAY_HOURS) * DAY_HOURS;
  if (dimension !== "host" || daysFrom >= daysTo) return [[dimension, fromHour, toHour]];
  return [
    ["host", fromHour, daysFrom],
    ["hostDay", daysFrom, daysTo],
    ["host", daysTo, toHour],
  ];
}

export async function sumUsage(env: Env, accountId: string, query: UsageFilter): Promise<Page<UsageItem>> {
  const { dimension, label, order } = GROUPINGS[query.groupBy];
  const { fromMs, toMs } = timeRange(query);
  const [offset = 0] = readCursor(query.cursor);
  const { results } = await statement(
    env,
    `SELECT ${label} AS "group", sum(tasks) AS tasks, sum(succeeded) AS succeeded, sum(failed) AS failed,
              sum(credits) AS credits, sum(durationMs) AS durationMs
       FROM (SELECT u.* FROM json_each(?2) span CROSS JOIN usage u ON u.accountId = ?1
             AND u.dimension = span.value ->> 0 AND u.hour >= span.value ->> 1 AND u.hour < span.value ->> 2)
       GROUP BY 1 ORDER BY ${order} LIMIT ?3 OFFSET ?4`,
    accountId,
    JSON.stringify(spansOf(dimension, Math.floor(fromMs / HOUR_MS), Math.ceil(toMs / HOUR_MS))),
    query.limit + 1,
    offset,
  ).all<UsageItem>();
  const nextCursor = results.length > query.limit ? writeCursor([offset + query.limit]) : null;
  return { items: results.slice(0, query.limit), nextCursor };
}
