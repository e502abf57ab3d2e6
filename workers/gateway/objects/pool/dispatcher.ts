import { logError } from "../../platform/log.ts";
import { sealingKey } from "../../platform/secrets.ts";
import { REPORT_GRACE_MS, REQUEUE_WAIT_MS } from "../../services/tasks/pool.ts";
import { FairQueue } from "./fair-queue.ts";
import type { PoolTask } from "./jobs.ts";
import { engineFor, type PoolNode } from "./pool-nodes.ts";
import { ProgressWriter } from "./progress-writer.ts";
import { findRoom } from "./room.ts";
import type { PoolParts } from "./scheduler.ts";
import type { TaskLines } from "./task-lines.ts";

/** How long an account waits for a slot to come free by itself, before room is made. */
const PATIENCE_MS = 500;
const ROOM_CHECK_MS = 250;
const ASSIGN_RETRY_MS = 2000;
const CLAIMS_PER_CHECK = 50;

/** Moves tasks between the queue and the nodes. */
export class Dispatcher {
  readonly #parts: PoolParts;
  readonly #queue: FairQueue<PoolTask, PoolNode>;
  readonly #progress: ProgressWriter;
  #isCheckDue = false;

  constructor(parts: PoolParts, lines: TaskLines) {
    this.#parts = parts;
    this.#progress = new ProgressWriter(parts.env);
    this.#queue = new FairQueue(lines, {
      taskBy: (id) => parts.store.get(id) as PoolTask,
      concurrencyOf: (accountId) => parts.rules.concurrencyOf(accountId),
      hostConcurrency: () => parts.rules.settings.hostConcurrency,
      placeFor: (needs) => (parts.settlements.isBehind ? undefined : parts.nodes.place(needs)),
    });
    for (const job of parts.store.onNodes()) if (job.kind === "task") this.#queue.running.add(job);
  }

  /** Starts a new task, or queues it. After a dispatch no waiting task can start, so it passes none. */
  offer(job: PoolTask): void {
    const node = this.#queue.placeOf(job);
    if (node) this.#start(job, node);
    else this.#enqueue(job);
  }

  /** Starts every task that can start. */
  dispatch(): void {
    for (let next = this.#queue.next(); next; next = this.#queue.next()) this.#start(next.task, next.place);
    const { running } = this.#queue;
    if (this.#isCheckDue) return;
    if (!this.#queue.claimants().some(({ accountId }) => running.allSlots(accountId) < running.tasks.size)) return;
    // A timer, not the alarm: the pool is awake while tasks run, and every heartbeat would set a lost one again.
    this.#isCheckDue = true;
    setTimeout(() => {
      this.#isCheckDue = false;
      this.#makeRoom();
      this.dispatch();
    }, ROOM_CHECK_MS);
  }

  /** Takes a running task off its node and queues it, to wait for at least `waitMs`. */
  requeue(job: PoolTask, change: Partial<PoolTask> = {}, waitMs = Math.min(job.queueTimeoutMs, REQUEUE_WAIT_MS)): void {
    this.leave(job);
    const queuedUntil = Math.max(job.queuedUntil, Date.now() + waitMs);
    this.#enqueue(Object.assign(job, change, { queuedUntil, loaded: false, finishing: false }));
    this.#progress.note(job);
  }

  /** Gives up the task's place, in the queue or on a node. */
  leave(job: PoolTask): void {
    if (job.phase === "queued") this.#queue.remove(job);
    this.#queue.running.delete(job);
    this.#parts.nodes.release(job);
  }

  assign(job: PoolTask): void {
    const { env, store, nodes } = this.#parts;
    const { id: jobId, accountId, attempt, needs } = job;
    const send = (key: string): void => {
      const node = nodes.get(job.nodeId);
      if (!node || job.attempt !== attempt) return;
      const engine = needs.slot === "http" ? null : (engineFor(node.engines, needs)?.name ?? null);
      const spec = store.specOf(job);
      nodes.send(node, { type: "task", jobId, accountId, attempt, key, spec, run: needs.slot, engine });
    };
    // A pool that has just woken needs D1 for its keys.
    const tryAgain = (error: unknown): void => {
      logError("could not assign a task", error, { taskId: jobId });
      if (job.phase !== "running" || job.attempt !== attempt) return;
      job.dueAt = Date.now() + job.timeoutMs + REPORT_GRACE_MS;
      setTimeout(() => this.assign(job), ASSIGN_RETRY_MS);
    };
    sealingKey(env, jobId).then(send).catch(tryAgain);
  }

  cancelOnNode(job: PoolTask): void {
    const { nodes } = this.#parts;
    nodes.send(nodes.get(job.nodeId), { type: "cancel", jobId: job.id, attempt: job.attempt });
  }

  #makeRoom(): void {
    if (this.#parts.settlements.isBehind) return;
    const now = Date.now();
    const overdue = this.#queue.claimants().filter(({ since }) => now - since >= PATIENCE_MS);
    const served = new Set<string>();
    const claims = overdue.sort((left, right) => left.since - right.since).slice(0, CLAIMS_PER_CHECK);
    for (const waiting of this.#queue.inOrder(claims)) {
      // It may have reached its own `concurrency` by now.
      if (served.has(waiting.accountId)) continue;
      // Lets the next check begin with the claims that this one leaves out.
      if (overdue.length > CLAIMS_PER_CHECK) waiting.since = now;
      const job = this.#queue.headOf(waiting);
      const room = findRoom(this.#parts, this.#queue, job);
      if (!room) continue;
      if (room.victim) this.#preempt(room.victim);
      this.#start(job, room.node);
      served.add(job.accountId);
    }
  }

  #preempt(job: PoolTask): void {
    this.cancelOnNode(job);
    this.requeue(job, { runs: job.runs - 1, preemptions: (job.preemptions ?? 0) + 1 }, REQUEUE_WAIT_MS);
  }

  #enqueue(job: PoolTask): void {
    job.dueAt = job.queuedUntil;
    this.#parts.store.setPhase(job, "queued");
    this.#parts.store.save(job);
    this.#queue.add(job);
  }

  #start(job: PoolTask, node: PoolNode): void {
    const { store, nodes } = this.#parts;
    this.leave(job);
    this.#queue.started(job);
    job.attempt++;
    job.runs++;
    job.runningSince = Date.now();
    job.startedAt ??= job.runningSince;
    job.dueAt = Date.now() + job.timeoutMs + REPORT_GRACE_MS;
    store.setPhase(job, "running");
    nodes.hold(node, job);
    store.save(job);
    store.wakeBy(node.leaseEndsAt);
    this.#progress.note(job);
    this.assign(job);
  }
}
