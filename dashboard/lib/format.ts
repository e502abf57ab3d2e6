export const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;
export const NONE = "–";

const upTo = (digits: number, value: number): string => value.toLocaleString("en", { maximumFractionDigits: digits });

export const count = (value: number): string => upTo(0, value);
export const compact = (value: number): string => value.toLocaleString("en", { notation: "compact" });
export const plural = (value: number, noun: string): string => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
export const sum = <Item>(items: readonly Item[], pick: (item: Item) => number): number =>
  items.reduce((total, item) => total + pick(item), 0);

/** Rounds down, so that one failure never shows as 100%. */
export const percent = (part: number, whole: number): string =>
  whole === 0 ? NONE : `${upTo(1, Math.floor((part * 1000) / whole) / 10)}%`;

export function duration(ms: number): string {
  if (ms < 999.5) return `${count(ms)} ms`;
  if (ms < 60_000) return `${upTo(ms < 10_000 ? 2 : 1, ms / 1000)} s`;
  if (ms < HOUR_MS) return `${upTo(1, ms / 60_000)} min`;
  return ms < 2 * DAY_MS ? `${upTo(1, ms / HOUR_MS)} h` : `${upTo(1, ms / DAY_MS)} days`;
}

export const between = (from: string | null, to: string | null): string =>
  from && to ? duration(Math.max(0, Date.parse(to) - Date.parse(from))) : NONE;

export function bytes(value: number): string {
  const power = Math.min(3, Math.floor(Math.log10(Math.max(1, value)) / 3));
  return `${upTo(1, value / 1000 ** power)} ${["B", "kB", "MB", "GB"][power]}`;
}

export const fullTime = (time: string): string =>
  new Date(time).toLocaleString("en", { dateStyle: "medium", timeStyle: "long", hourCycle: "h23" });

export function relativeTime(time: string, now: number): string {
  const ago = now - Date.parse(time);
  const span = Math.abs(ago);
  if (span < 5000) return "just now";
  if (span >= 7 * DAY_MS) return new Date(time).toLocaleDateString("en", { dateStyle: "medium" });
  const text =
    span >= DAY_MS
      ? plural(Math.floor(span / DAY_MS), "day")
      : span >= HOUR_MS
        ? `${Math.floor(span / HOUR_MS)} h`
        : span >= 60_000
          ? `${Math.floor(span / 60_000)} min`
          : `${Math.floor(span / 1000)} s`;
  return ago > 0 ? `${text} ago` : `in ${text}`;
}

/** `node_lost` as "Node lost". */
export const words = (code: string): string => code.charAt(0).toUpperCase() + code.slice(1).replaceAll("_", " ");
export const shortId = (id: string): string => id.replace(/^([a-z]+_).+(.{6})$/, "$1…$2");
export const bareUrl = (url: string): string => url.replace(/^https:\/\//, "").replace(/^([^/]+)\/$/, "$1");
/** People type example.com; the API wants a scheme. */
export const withScheme = (url: string): string => (/^[a-z][\w+.-]*:(?!\d)/i.test(url) ? url : `https://${url}`);
export const shellQuote = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;
export const asJson = (value: unknown): string => JSON.stringify(value, null, 2);
export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));
