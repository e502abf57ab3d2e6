import { logError } from "../../platform/log.ts";
import type { Dispatcher } from "./dispatcher.ts";
import type { Phase, PoolJob } from "./jobs.ts";
import type { NodeLink } from "./node-link.ts";
import { checkReservations } from "./reservations.ts";
import type { PoolParts } from "./scheduler.ts";

/** Deadlines that lie close together share one alarm. */
const ALARM_GAP_MS = 50;
/** In each phase. The next alarm takes the rest. */
const JOBS_PER_ALARM = 1000;

/** The pool's timed work: lapsed leases, deadlines, settlements to repeat and reservations that were never started. */
export class PoolAlarm {
  readonly #parts: PoolParts;
  readonly #link: NodeLink;
  readonly #dispatcher: Dispatcher;

  constructor(parts: PoolParts, link: NodeLink, dispatcher: Dispatcher) {
    this.#parts = parts;
    this.#link = link;
    this.#dispatcher = dispatcher;
  }

  async run(): Promise<void> {
    this.#parts.store.alarmIs(null);
    try {
      await this.#runDueWork();
    } catch (error) {
      // If the alarm threw, the platform would retry it six times and then never again.
      logError("the pool's alarm failed", error);
    }
    this.#dispatcher.dispatch();
    this.arm();
  }

  arm(): void {
    const { store, nodes, settlements } = this.#parts;
    let next = Math.min(store.nextDueAt("reserved"), store.nextDueAt("queued"), settlements.dueAt);
    for (const job of store.onNodes()) next = Math.min(next, job.dueAt);
    for (const node of nodes.all()) if (node.held.size > 0) next = Math.min(next, node.leaseEndsAt);
    store.wakeBy(Math.max(next, Date.now() + ALARM_GAP_MS));
  }

  async #runDueWork(): Promise<void> {
    const { store, settlements } = this.#parts;
    const due = (phase: "reserved" | "queued"): PoolJob[] => store.due(phase, JOBS_PER_ALARM);
    const dueOnNodes = (phase: Phase): PoolJob[] =>
      store.onNodes().filter((job) => job.phase === phase && job.dueAt <= Date.now());
    this.#link.expireLeases();
    settlements.resume();
    const work = [...due("queued"), ...dueOnNodes("running")].map((job) => this.#parts.schedulerOf(job).due(job));
    this.#dispatcher.dispatch();
    await Promise.all(work);
    await checkReservations(this.#parts, [...due("reserved"), ...dueOnNodes("reserved")]);
  }
}
