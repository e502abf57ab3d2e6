import type { SessionOrder } from "../../services/sessions/pool.ts";
import type { PoolNode } from "./pool-nodes.ts";
import type { PoolParts } from "./scheduler.ts";

/**
 * The node for a new session, or why there is none. A session cannot be put back, so its share is decided here: an
 * account that is alone may take every slot, and beside others it leaves as many free as it holds, up to a quarter.
 */
export function placeSession(
  { store, nodes, rules }: PoolParts,
  { accountId, needs }: SessionOrder,
): PoolNode | string {
  const { usage } = store;
  const own = usage.of(accountId).sessions;
  const node = nodes.place(needs);
  if (!node) {
    const mayBorrow =
      own === 0 && store.onNodes().some((job) => job.kind === "session" && usage.of(job.accountId).sessions >= 2);
    const spare = mayBorrow && nodes.place(needs, rules.settings.spareSlotPercent);
    return spare || "No node has room for a session. Wait for Retry-After.";
  }
  if (own === usage.total.sessions) return node;
  let [slots, free] = [0, 0];
  for (const one of nodes.all().filter((other) => nodes.suits(other, needs))) {
    slots += one.slots.session;
    free += Math.max(0, one.slots.session - one.busy.session);
  }
  if (free > Math.min(own, Math.ceil(slots / 4))) return node;
  return "The last session slots are kept for accounts that hold fewer. Close a session, or wait for Retry-After.";
}
