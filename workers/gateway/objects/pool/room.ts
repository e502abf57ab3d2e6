import { REQUEUE_WAIT_MS } from "../../services/tasks/pool.ts";
import type { FairQueue } from "./fair-queue.ts";
import { hostsOf } from "./holdings.ts";
import type { PoolTask } from "./jobs.ts";
import type { PoolNode } from "./pool-nodes.ts";
import type { PoolParts } from "./scheduler.ts";

/** How long an account's only task keeps its slot from one that has none: before its page arrives, and after. */
const TURN_MS = { stalled: 5000, working: 30_000 };

/** Where a waiting task can start, once `victim`, if there is one, is back in the queue. */
export interface Room {
  node: PoolNode;
  victim?: PoolTask;
}

/** Each preemption doubles a task's turn, so that a slow one still ends. */
function hasOverstayed({ needs, loaded, runningSince = 0, preemptions = 0 }: PoolTask): boolean {
  const turnMs = needs.slot === "browser" && !loaded ? TURN_MS.stalled : TURN_MS.working;
  return Date.now() - runningSince >= turnMs * 2 ** preemptions;
}

/** The last condition keeps the task's life within `longestLifeMs`. */
const mayPreempt = ({ preemptible, finishing, reservedAt, queueTimeoutMs }: PoolTask): boolean =>
  preemptible === true && !finishing && Date.now() < reservedAt + queueTimeoutMs + REQUEUE_WAIT_MS;

/**
 * Finds room for a task at the cost of an account that holds more than its share of what the task waits for: slots, or
 * places at a host. That account's youngest task goes, so its oldest always ends.
 */
export function findRoom(
  { nodes, rules }: PoolParts,
  queue: FairQueue<PoolTask, PoolNode>,
  task: PoolTask,
): Room | undefined {
  const { running } = queue;
  const fullHosts = queue.fullHostsOf(task);
  const [host] = fullHosts;
  const freeNode = nodes.place(task.needs);
  if (freeNode && host === undefined) return { node: freeNode };
  const heldBy = ({ accountId }: PoolTask): number =>
    host === undefined ? running.slots(accountId, task.needs.slot) : running.atHost(accountId, host);

  function nodeWithout(rival: PoolTask): PoolNode | undefined {
    if (!fullHosts.every((one) => hostsOf(rival).includes(one))) return undefined;
    const node = nodes.get(rival.nodeId);
    return (
      freeNode ?? (node && rival.needs.slot === task.needs.slot && nodes.suits(node, task.needs) ? node : undefined)
    );
  }

  // With a lead of one, the two accounts would only change places.
  const own = heldBy(task);
  const isOverShare = (rival: PoolTask): boolean => heldBy(rival) >= own + 2 || (own === 0 && hasOverstayed(rival));
  const rivals = [...running.tasks].filter(
    (rival) => rival.accountId !== task.accountId && isOverShare(rival) && nodeWithout(rival),
  );
  const [victim] = rivals
    .filter(mayPreempt)
    .reverse()
    .sort((left, right) => heldBy(right) - heldBy(left));
  if (victim) return { node: nodeWithout(victim) as PoolNode, victim };
  // The cap on a host is a promise to the site, so it has no spare places.
  const mayBorrow = rivals.length > 0 && own === 0 && host === undefined;
  const node = mayBorrow && nodes.place(task.needs, rules.settings.spareSlotPercent);
  return node ? { node } : undefined;
}
