import { momentToMs, rangeEndToMs } from "../../../protocol/common.ts";
import { invalidField } from "./errors.ts";

/** `fromMs` is inside the range and `toMs` is not. */
export function timeRange({ from, to }: { from?: string; to?: string }): { fromMs: number; toMs: number } {
  const fromMs = from === undefined ? 0 : momentToMs(from);
  const toMs = to === undefined ? Number.MAX_SAFE_INTEGER : rangeEndToMs(to);
  if (fromMs > toMs) throw invalidField("from", "is after to");
  return { fromMs, toMs };
}

export const DAY_MS = 86_400_000;

/** The number of a moment's UTC day. */
export const dayOf = (ms: number): number => Math.floor(ms / DAY_MS);
