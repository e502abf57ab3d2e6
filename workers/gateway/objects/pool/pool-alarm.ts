import { logError } from "../../platform/log.ts";
import type { NodeLink } from "./node-link.ts";
import { findRecorded } from "./reservations.ts";
import type { PoolParts } from "./scheduler.ts";
import type { TaskScheduler } from "./task-scheduler.ts";

/** Each alarm reads every live job, so deadlines that lie close together share one. */
const ALARM_GAP_MS = 50;

/** The pool's timed work: lapsed leases, deadlines, settlements to repeat and reservations that were never started. */
export class PoolAlarm {
  readonly #parts: PoolParts;
  readonly #link: NodeLink;
  readonly #tasks: TaskScheduler;

  constructor(parts: PoolParts, link: NodeLink, tasks: TaskScheduler) {
    this.#parts = parts;
    this.#link = link;
    this.#tasks = tasks;
  }

  async run(): Promise<void> {
    this.#parts.store.alarmIs(null);
    try {
      await this.#runDueWork();
    } catch (error) {
      // If the alarm threw, the platform would retry it six times and then never again.
      logError("the pool's alarm failed", error);
    }
    this.#tasks.dispatch();
    this.arm();
  }

  arm(): void {
    const { store, nodes } = this.#parts;
    let next = Number.POSITIVE_INFINITY;
    for (const job of store.all()) next = Math.min(next, job.dueAt);
    for (const node of nodes.all()) if (node.held.size > 0) next = Math.min(next, node.leaseEndsAt);
    store.wakeBy(Math.max(next, Date.now() + ALARM_GAP_MS));
  }

  async #runDueWork(): Promise<void> {
    const { store, settlements } = this.#parts;
    this.#link.expireLeases();
    const now = Date.now();
    const due = Object.groupBy(
      store.all().filter((job) => job.dueAt <= now),
      (job) => job.phase,
    );
    for (const job of due.ended ?? []) settlements.settle(job);
    const work = [...(due.queued ?? []), ...(due.running ?? [])].map((job) => this.#parts.schedulerOf(job).due(job));
    this.#tasks.dispatch();
    await Promise.all(work);
    for (const job of await findRecorded(this.#parts, due.reserved ?? [])) this.#parts.schedulerOf(job).recovered(job);
  }
}
