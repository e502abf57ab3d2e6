import type { AccountLimits } from "../../../../protocol/accounts.ts";
import type { Failure } from "../../../../protocol/errors.ts";
import type { Outcome, Payload } from "../../../../protocol/jobs.ts";
import { LIMITS } from "../../../../protocol/limits.ts";
import type { Refusal } from "../../platform/errors.ts";
import { REPORT_GRACE_MS, type TaskOrder } from "../../services/tasks/pool.ts";
import type { Dispatcher } from "./dispatcher.ts";
import type { PoolTask, TaskEnding } from "./jobs.ts";
import { refusalOf } from "./queue-limits.ts";
import { newReservation } from "./reservations.ts";
import type { JobScheduler, PoolParts } from "./scheduler.ts";

/** Takes tasks in, and decides how each one ends. */
export class TaskScheduler implements JobScheduler<PoolTask> {
  readonly #parts: PoolParts;
  readonly #dispatcher: Dispatcher;

  constructor(parts: PoolParts, dispatcher: Dispatcher) {
    this.#parts = parts;
    this.#dispatcher = dispatcher;
  }

  reserve(orders: TaskOrder[], limits: AccountLimits): Refusal | null {
    const { store, rules } = this.#parts;
    const [first] = orders;
    // Reserving twice is the same as once, so that the call can be repeated.
    if (!first || store.get(first.id)) return null;
    const refusal = refusalOf(this.#parts, first.accountId, orders, limits);
    if (refusal) return refusal;
    rules.setConcurrency(first.accountId, limits.concurrency);
    for (const { spec, ...order } of orders) {
      const state = { runs: 0, startedAt: null, queuedUntil: Date.now() + order.queueTimeoutMs };
      store.insert<PoolTask>({ kind: "task", ...order, ...newReservation(), ...state }, order.cached ? null : spec);
    }
    return null;
  }

  /** Starts a reserved task that D1 is known to have. */
  accept(job: PoolTask): void {
    if (job.phase !== "reserved") return;
    if (job.withdrawn) this.cancel(job);
    else if (job.cached) this.#end(job, { status: "succeeded" });
    else this.#dispatcher.offer(job);
  }

  cancel(job: PoolTask): void {
    if (job.phase === "ended") return;
    this.#dispatcher.cancelOnNode(job);
    this.#end(job, { status: "cancelled" });
  }

  /** The node asks for the task's input or uploads its outputs. While storage refuses, that must not cost an attempt. */
  transferring(job: PoolTask, uploads: boolean): void {
    job.finishing ||= uploads;
    job.dueAt = Math.max(job.dueAt, Date.now() + REPORT_GRACE_MS + (uploads ? 0 : job.timeoutMs));
  }

  recovered(job: PoolTask): void {
    this.accept(job);
  }

  due(job: PoolTask): void {
    if (job.phase === "queued") {
      const message = `No node had room for the task within ${job.queueTimeoutMs} ms. Raise queueTimeoutMs, or try later.`;
      this.#end(job, { status: "failed", error: { code: "no_capacity", message } });
      return;
    }
    const node = this.#parts.nodes.get(job.nodeId);
    if (node && !node.socket && node.leaseEndsAt > Date.now()) {
      // The node may be about to come back with the result.
      job.dueAt = node.leaseEndsAt;
      return;
    }
    this.#dispatcher.cancelOnNode(job);
    this.lost(job);
  }

  reconnected(job: PoolTask, received: boolean): void {
    job.dueAt = Math.max(job.dueAt, Date.now() + REPORT_GRACE_MS + (received ? 0 : job.timeoutMs));
    this.#parts.store.save(job);
    if (!received) this.#dispatcher.assign(job);
  }

  lost(job: PoolTask): void {
    const advice = job.retryable
      ? `That was attempt ${job.runs} of ${LIMITS.attempts}. Send the task again.`
      : "It may have had effects, so it was not run again. Set retry to true if that is safe.";
    this.#retryOrFail(job, { code: "node_lost", message: `The node that ran the task stopped answering. ${advice}` });
  }

  reported(job: PoolTask, outcome: Outcome): boolean {
    if (outcome.status === "closed" || (outcome.status === "escalated" && !job.mayEscalate)) return false;
    if (outcome.status === "failed") job.loaded ||= outcome.loaded;
    if (outcome.status === "succeeded") this.#end(job, { status: "succeeded", result: outcome.result });
    else if (outcome.status !== "failed") this.#returnToQueue(job, outcome.status);
    else if (outcome.error.code === "browser_crashed") this.#retryOrFail(job, outcome.error, outcome.diagnostics);
    else this.#end(job, { status: "failed", error: outcome.error, result: outcome.diagnostics });
    return true;
  }

  #returnToQueue(job: PoolTask, why: "escalated" | "declined"): void {
    const inBrowser: Partial<PoolTask> = { needs: { ...job.needs, slot: "browser" }, mayEscalate: false };
    this.#dispatcher.requeue(job, { runs: job.runs - 1, ...(why === "escalated" && inBrowser) });
  }

  #retryOrFail(job: PoolTask, error: Failure, diagnostics?: Payload): void {
    if (job.retryable && job.runs < LIMITS.attempts) this.#dispatcher.requeue(job);
    else this.#end(job, { status: "failed", error, result: diagnostics });
  }

  #end(job: PoolTask, ending: Omit<TaskEnding, "at">): void {
    // A result needs no write yet: the node keeps it until it is acknowledged.
    const isKeptByNode = job.phase === "running" && ending.status === "succeeded";
    this.#dispatcher.leave(job);
    job.ending = { ...ending, at: Date.now() };
    this.#parts.settlements.settle(job, isKeptByNode);
  }
}
