import { logError } from "../log.ts";
import type { Desk, PoolParts } from "./desk.ts";
import type { Job } from "./jobs.ts";
import type { NodeLink } from "./node-link.ts";
import { findRecorded } from "./reservations.ts";
import type { TaskDesk } from "./task-desk.ts";

/** Each alarm reads every live job, so deadlines that lie close together share one. */
const ALARM_GAP_MS = 50;

/** The pool's timed work: lapsed leases, deadlines, settlements to repeat and reservations that nobody came back for. */
export class PoolAlarm {
  readonly #parts: PoolParts;
  readonly #link: NodeLink;
  readonly #tasks: TaskDesk;
  readonly #deskOf: (job: Job) => Desk<Job>;

  constructor(parts: PoolParts, link: NodeLink, tasks: TaskDesk, deskOf: (job: Job) => Desk<Job>) {
    this.#parts = parts;
    this.#link = link;
    this.#tasks = tasks;
    this.#deskOf = deskOf;
  }

  async ring(): Promise<void> {
    this.#parts.store.alarmIs(null);
    try {
      await this.#runDueWork();
    } catch (error) {
      // Thrown on, it would be retried six times and then never again.
      logError("the pool's alarm failed", error);
    }
    this.#tasks.dispatch();
    this.arm();
  }

  arm(): void {
    const { store, roster } = this.#parts;
    let next = Number.POSITIVE_INFINITY;
    for (const job of store.all()) next = Math.min(next, job.dueAt);
    for (const node of roster.all()) if (node.held.size > 0) next = Math.min(next, node.leaseEndsAt);
    store.wakeBy(Math.max(next, Date.now() + ALARM_GAP_MS));
  }

  async #runDueWork(): Promise<void> {
    const { store, settler } = this.#parts;
    this.#link.expireLeases();
    const now = Date.now();
    const due = Object.groupBy(
      store.all().filter((job) => job.dueAt <= now),
      (job) => job.phase,
    );
    for (const job of due.ended ?? []) settler.settle(job);
    const work = [...(due.queued ?? []), ...(due.running ?? [])].map((job) => this.#deskOf(job).due(job));
    this.#tasks.dispatch();
    await Promise.all(work);
    for (const job of await findRecorded(this.#parts, due.reserved ?? [])) this.#deskOf(job).foundRecorded(job);
  }
}
