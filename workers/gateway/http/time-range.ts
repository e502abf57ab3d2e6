import { momentToMs } from "../../../protocol/common.ts";
import { invalidField } from "./errors.ts";

const DAY_MS = 86_400_000;

/** `from` is inside the range and `to` is not, except that a bare date in `to` takes in that whole day. */
export function timeRange({ from, to }: { from?: string; to?: string }): { fromMs: number; toMs: number } {
  const fromMs = from === undefined ? 0 : momentToMs(from);
  const toMs = to === undefined ? Number.MAX_SAFE_INTEGER : momentToMs(to) + (to.includes("T") ? 0 : DAY_MS);
  if (fromMs > toMs) throw invalidField("from", "is after to");
  return { fromMs, toMs };
}
