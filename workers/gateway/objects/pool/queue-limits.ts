import type { AccountLimits } from "../../../../protocol/accounts.ts";
import type { Refusal } from "../../platform/errors.ts";
import type { Needs } from "../../services/pools/pools.ts";
import type { TaskOrder } from "../../services/tasks/pool.ts";
import { bytesOf } from "./pool-store.ts";
import type { PoolParts } from "./scheduler.ts";
import { kindOf } from "./task-lines.ts";

const FULL_QUEUE_RETRY_MS = 5000;
/** Of the 10 GB that an object can store. */
const REQUEST_BYTES = 2_000_000_000;

/**
 * Anyone may fill a limit. Past it lies a quarter more, of which an account gets no more than it leaves to others,
 * so that the accounts which filled the queue cannot shut out the rest.
 */
export const hasRoom = (own: number, total: number, limit: number): boolean =>
  total <= limit || own <= limit + Math.max(2, Math.ceil(limit / 4)) - total;

function unsupported({ nodes }: PoolParts, orders: TaskOrder[]): Refusal | undefined {
  const kinds = orders.map(({ needs, mayEscalate }): Needs => (mayEscalate ? { ...needs, slot: "browser" } : needs));
  for (const needs of new Map(kinds.map((one) => [kindOf(one), one])).values()) {
    const message = nodes.whyUnsupported(needs);
    if (message) return { code: "unsupported", message };
  }
  return undefined;
}

/** Why the pool does not take these tasks of one account, if it does not. */
export function refusalOf(
  parts: PoolParts,
  accountId: string,
  orders: TaskOrder[],
  { concurrency, maxQueued }: AccountLimits,
): Refusal | null {
  const { usage } = parts.store;
  const toRun = orders.filter((order) => !order.cached);
  const refusal = unsupported(parts, toRun);
  if (refusal) return refusal;
  const own = usage.of(accountId);
  const { queued, running } = own;
  if (toRun.length > 0 && queued + running + toRun.length > concurrency + maxQueued) {
    const message = `This account may have ${concurrency} tasks running and ${maxQueued} waiting. Let some end first.`;
    return { code: "concurrency_limit", message, details: { queued, running, retryAfterMs: 1000 } };
  }
  // While D1 refuses, cached answers and ended tasks wait here too.
  const { isFailing } = parts.settlements;
  const added = isFailing ? orders.length : toRun.length;
  const waiting = (some: typeof own): number => some.queued + (isFailing ? some.ended : 0) + added;
  const bytes = orders.reduce((sum, { spec }) => sum + bytesOf(spec), 0);
  if (
    (added === 0 || hasRoom(waiting(own), waiting(usage.total), parts.rules.settings.maxPoolQueued)) &&
    hasRoom(own.requestBytes + bytes, usage.total.requestBytes + bytes, REQUEST_BYTES)
  ) {
    return null;
  }
  const message = "The pool's queue is full. Wait for Retry-After.";
  return { code: "no_capacity", message, details: { retryAfterMs: FULL_QUEUE_RETRY_MS } };
}
