import { DAY_MS, HOUR_MS } from "./format.ts";

export const PERIODS = { "24h": "24 hours", "7d": "7 days", "30d": "30 days", "90d": "90 days" };
export type PeriodName = keyof typeof PERIODS;

export interface Period {
  unit: "hour" | "day";
  from: string;
  labels: string[];
  /** Which of the labels a moment falls under. */
  indexOf(time: string): number;
}

export const periodName = (asked: string | undefined, otherwise: PeriodName): PeriodName =>
  asked && Object.hasOwn(PERIODS, asked) ? (asked as PeriodName) : otherwise;

/** Whole UTC hours or days, the current one last, because that is how the gateway sums usage. */
export function periodOf(name: PeriodName): Period {
  const hourly = name === "24h";
  const stepMs = hourly ? HOUR_MS : DAY_MS;
  const length = Number.parseInt(name, 10);
  const start = (Math.floor(Date.now() / stepMs) - length + 1) * stepMs;
  const parts: Intl.DateTimeFormatOptions = hourly ? { timeStyle: "short" } : { month: "short", day: "numeric" };
  const label = new Intl.DateTimeFormat("en", { ...parts, hourCycle: "h23", timeZone: "UTC" });
  return {
    unit: hourly ? "hour" : "day",
    from: new Date(start).toISOString(),
    labels: Array.from({ length }, (_, at) => label.format(start + at * stepMs)),
    // A browser's clock may be behind the gateway's.
    indexOf: (time) => Math.min(length - 1, Math.floor((Date.parse(time) - start) / stepMs)),
  };
}

/** The items under each of the period's labels. */
export function spread<Item>(period: Period, items: Item[], timeOf: (item: Item) => string): Item[][] {
  const buckets = period.labels.map((): Item[] => []);
  for (const item of items) buckets[period.indexOf(timeOf(item))]?.push(item);
  return buckets;
}
