import type { AccountLimits } from "../../../../protocol/accounts.ts";
import type { Failure } from "../../../../protocol/errors.ts";
import type { Outcome, Payload } from "../../../../protocol/jobs.ts";
import { LIMITS } from "../../../../protocol/limits.ts";
import type { Refusal } from "../../platform/errors.ts";
import { logError } from "../../platform/log.ts";
import { sealingKey } from "../../platform/secrets.ts";
import type { Needs } from "../../services/pools/pools.ts";
import { REPORT_GRACE_MS, REQUEUE_WAIT_MS, type TaskOrder } from "../../services/tasks/pool.ts";
import { FairQueue } from "./fair-queue.ts";
import type { PoolTask, TaskEnding } from "./jobs.ts";
import { engineFor, type PoolNode } from "./pool-nodes.ts";
import { ProgressWriter } from "./progress-writer.ts";
import { newReservation } from "./reservations.ts";
import type { JobScheduler, PoolParts } from "./scheduler.ts";

const FULL_QUEUE_RETRY_MS = 5000;
const kindOf = ({ slot, engine, capabilities }: Needs): string => `${slot} ${engine} ${capabilities}`;

/** Queues tasks, hands them to nodes, and decides how each one ends. */
export class TaskScheduler implements JobScheduler<PoolTask> {
  readonly #parts: PoolParts;
  readonly #queue: FairQueue<PoolTask, PoolNode>;
  readonly #progress: ProgressWriter;

  constructor(parts: PoolParts) {
    this.#parts = parts;
    this.#progress = new ProgressWriter(parts.env);
    this.#queue = new FairQueue({
      kindOf: (job) => kindOf(job.needs),
      concurrencyOf: (accountId) => parts.rules.concurrencyOf(accountId),
      hostConcurrency: () => parts.rules.settings.hostConcurrency,
      placeFor: (job) => parts.nodes.place(job.needs),
    });
    for (const job of parts.store.all()) {
      if (job.kind === "task" && job.phase === "queued") this.#queue.add(job);
      if (job.kind === "task" && job.phase === "running") this.#queue.started(job);
    }
  }

  reserve(orders: TaskOrder[], limits: AccountLimits): Refusal | null {
    const { store, rules } = this.#parts;
    const [first] = orders;
    // Reserving twice is the same as once, so that the call can be repeated.
    if (!first || store.get(first.id)) return null;
    const refusal = this.#refusalOf(
      first.accountId,
      orders.filter((order) => !order.cached),
      limits,
    );
    if (refusal) return refusal;
    rules.setConcurrency(first.accountId, limits.concurrency);
    for (const { spec, ...order } of orders) {
      const state = {
        runs: 0,
        startedAt: null,
        queuedUntil: Date.now() + order.queueTimeoutMs,
      };
      store.insert({ kind: "task", ...order, ...newReservation(), ...state }, spec);
    }
    return null;
  }

  /** Starts a reserved task that D1 is known to have. */
  accept(job: PoolTask): void {
    if (job.phase !== "reserved") return;
    if (job.cached) this.#end(job, { status: "succeeded" });
    else this.#enqueue(job);
  }

  cancel(job: PoolTask): void {
    if (job.phase === "ended") return;
    this.#cancelOnNode(job);
    this.#end(job, { status: "cancelled" });
  }

  /** Starts every task that can start. */
  dispatch(): void {
    const { store, nodes } = this.#parts;
    for (let next = this.#queue.take(); next; next = this.#queue.take()) {
      const { task: job, place: node } = next;
      job.attempt++;
      job.runs++;
      job.startedAt ??= Date.now();
      job.dueAt = Date.now() + job.timeoutMs + REPORT_GRACE_MS;
      store.setPhase(job, "running");
      nodes.hold(node, job);
      store.save(job);
      store.wakeBy(node.leaseEndsAt);
      this.#progress.note(job);
      this.#assign(job);
    }
  }

  recovered(job: PoolTask): void {
    if (job.withdrawn) this.cancel(job);
    else this.accept(job);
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
    this.#cancelOnNode(job);
    this.lost(job);
  }

  reconnected(job: PoolTask, received: boolean): void {
    job.dueAt = Math.max(job.dueAt, Date.now() + REPORT_GRACE_MS + (received ? 0 : job.timeoutMs));
    this.#parts.store.save(job);
    if (!received) this.#assign(job);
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
    // A result needs no write here: the node keeps it until it is acknowledged, which is after D1 has it.
    if (outcome.status === "succeeded") this.#end(job, { status: "succeeded", result: outcome.result }, false);
    else if (outcome.status !== "failed") this.#returnToQueue(job, outcome.status);
    else if (outcome.error.code === "browser_crashed") this.#retryOrFail(job, outcome.error, outcome.diagnostics);
    else this.#end(job, { status: "failed", error: outcome.error, result: outcome.diagnostics });
    return true;
  }

  #refusalOf(accountId: string, orders: TaskOrder[], { concurrency, maxQueued }: AccountLimits): Refusal | null {
    const { store, rules, nodes } = this.#parts;
    if (orders.length === 0) return null;
    const kinds = orders.map(({ needs, mayEscalate }): Needs => (mayEscalate ? { ...needs, slot: "browser" } : needs));
    for (const needs of new Map(kinds.map((one) => [kindOf(one), one])).values()) {
      const message = nodes.whyUnsupported(needs);
      if (message) return { code: "unsupported", message };
    }
    const { queued, running } = store.activityOf(accountId);
    if (queued + running + orders.length > concurrency + maxQueued) {
      const message = `This account may have ${concurrency} tasks running and ${maxQueued} waiting. Let some end first.`;
      return { code: "concurrency_limit", message, details: { queued, running, retryAfterMs: 1000 } };
    }
    if (store.totals.queued + orders.length > rules.settings.maxPoolQueued) {
      const message = "The pool's queue is full. Wait for Retry-After.";
      return { code: "no_capacity", message, details: { retryAfterMs: FULL_QUEUE_RETRY_MS } };
    }
    return null;
  }

  #assign(job: PoolTask): void {
    const { env, store, nodes } = this.#parts;
    const { id: jobId, accountId, attempt, needs } = job;
    const send = (key: string): void => {
      const node = nodes.get(job.nodeId);
      if (!node || job.attempt !== attempt) return;
      const engine = needs.slot === "http" ? null : (engineFor(node.engines, needs)?.name ?? null);
      nodes.send(node, {
        type: "task",
        jobId,
        accountId,
        attempt,
        key,
        spec: store.specOf(job),
        run: needs.slot,
        engine,
      });
    };
    sealingKey(env, jobId)
      .then(send)
      .catch((error: unknown) => logError("could not assign a task", error, { taskId: jobId }));
  }

  #cancelOnNode(job: PoolTask): void {
    const { nodes } = this.#parts;
    nodes.send(nodes.get(job.nodeId), { type: "cancel", jobId: job.id, attempt: job.attempt });
  }

  #returnToQueue(job: PoolTask, why: "escalated" | "declined"): void {
    this.#leave(job);
    job.runs--;
    if (why === "escalated") {
      job.needs = { ...job.needs, slot: "browser" };
      job.mayEscalate = false;
    }
    this.#requeue(job);
  }

  #retryOrFail(job: PoolTask, error: Failure, diagnostics?: Payload): void {
    if (job.retryable && job.runs < LIMITS.attempts) {
      this.#leave(job);
      this.#requeue(job);
    } else this.#end(job, { status: "failed", error, result: diagnostics });
  }

  #requeue(job: PoolTask): void {
    job.queuedUntil = Math.max(job.queuedUntil, Date.now() + Math.min(job.queueTimeoutMs, REQUEUE_WAIT_MS));
    this.#enqueue(job);
    this.#progress.note(job);
  }

  #enqueue(job: PoolTask): void {
    job.dueAt = job.queuedUntil;
    this.#parts.store.setPhase(job, "queued");
    this.#parts.store.save(job);
    this.#queue.add(job);
  }

  /** Gives up the task's place, in the queue or on a node. */
  #leave(job: PoolTask): void {
    if (job.phase === "queued") this.#queue.remove(job);
    if (job.phase === "running") this.#queue.stopped(job);
    this.#parts.nodes.release(job);
  }

  #end(job: PoolTask, ending: Omit<TaskEnding, "at">, durably = true): void {
    const { store, settlements } = this.#parts;
    this.#leave(job);
    job.ending = { ...ending, at: Date.now() };
    store.setPhase(job, "ended");
    settlements.settle(job);
    if (durably) store.save(job);
  }
}
