import type { EngineName } from "../../../../protocol/browser-options.ts";
import type { Outcome } from "../../../../protocol/jobs.ts";
import type { Call, Reply } from "../../../../protocol/node-messages.ts";
import type { CloseReason } from "../../../../protocol/sessions.ts";
import { configOf } from "../../platform/env.ts";
import { logError } from "../../platform/log.ts";
import { SESSION_STEP_MS, type SessionOrder, type SessionPlace } from "../../services/sessions/pool.ts";
import { chargeSession, minuteCharge } from "../../services/sessions/settlement.ts";
import type { PoolSession, SessionEnding } from "./jobs.ts";
import { engineFor } from "./pool-nodes.ts";
import { newReservation } from "./reservations.ts";
import type { JobScheduler, PoolParts } from "./scheduler.ts";
import { placeSession } from "./session-shares.ts";

const CHARGE_RETRY_MS = 2000;

/** Pins sessions to nodes, charges them by the minute, and decides how each one closes. */
export class SessionScheduler implements JobScheduler<PoolSession> {
  readonly #parts: PoolParts;

  constructor(parts: PoolParts) {
    this.#parts = parts;
  }

  reserve(order: SessionOrder, maxSessions: number): SessionPlace {
    const { store, nodes } = this.#parts;
    const known = store.get(order.id);
    if (known?.kind === "session") return { engine: known.engine };
    const unsupported = nodes.whyUnsupported(order.needs);
    if (unsupported) return { code: "unsupported", message: unsupported };
    if (store.usage.of(order.accountId).sessions >= maxSessions) {
      const message = `This account may have ${maxSessions} sessions open. Close one first.`;
      return { code: "concurrency_limit", message, details: { maxSessions, retryAfterMs: 5000 } };
    }
    const node = placeSession(this.#parts, order);
    if (typeof node === "string") return { code: "no_capacity", message: node, details: { retryAfterMs: 2000 } };
    const engine = engineFor(node.engines, order.needs)?.name as EngineName;
    const state = { engine, openedAt: null, minutesCharged: 1, hasBlobs: false };
    const job = store.insert<PoolSession>(
      { kind: "session", ...order, ...newReservation(), ...state, nodeId: node.id },
      null,
    );
    nodes.hold(node, job);
    return { engine };
  }

  /** Opens a reserved session that D1 is known to have. Anything but a successful reply means that it is refunded. */
  async open(job: PoolSession, call: Call): Promise<Reply | undefined> {
    // A repeat must not depend on the node still having its first reply.
    if (job.openedAt !== null) return { ok: true, value: { inline: "" } };
    const { store, nodes } = this.#parts;
    const node = nodes.get(job.nodeId);
    if (node && job.phase === "reserved") {
      job.attempt = 1;
      job.dueAt = Date.now() + SESSION_STEP_MS;
      store.setPhase(job, "running");
      store.save(job);
      store.wakeBy(node.leaseEndsAt);
    }
    const reply = await this.call(job, { ...call, engine: job.engine }, SESSION_STEP_MS);
    if (job.phase === "ended") return reply?.ok ? undefined : reply;
    if (!reply?.ok) this.#abort(job, "open_failed");
    else if (job.openedAt === null) {
      job.openedAt = Date.now();
      this.#schedule(job);
    }
    return reply;
  }

  async call(job: PoolSession, call: Call, timeoutMs: number): Promise<Reply | undefined> {
    const node = this.#parts.nodes.get(job.nodeId);
    if (!node || job.phase !== "running" || job.closing) return undefined;
    if ("blob" in call.input) {
      job.hasBlobs = true;
      this.#parts.store.save(job);
    }
    return this.#parts.calls.make(node, { ...call, accountId: job.accountId }, timeoutMs);
  }

  async raisePrice(job: PoolSession, minutePrice: number, host: string | null): Promise<number> {
    const { minutesCharged: minute, minutePrice: before } = job;
    const by = minutePrice - before;
    if (by <= 0 || job.phase !== "running" || job.closing) return 0;
    const charge = { entryKey: `charge:${job.id}:${minute}:${minutePrice}`, credits: by, sessionId: job.id };
    if (!(await chargeSession(this.#parts.env, job, charge, host))) return by;
    // If another rise came between, whatever was taken twice is refunded at the end.
    if (job.minutePrice < minutePrice && !job.ending) {
      job.rises = [...(job.rises ?? []), { minute, by: minutePrice - job.minutePrice }];
      job.minutePrice = minutePrice;
      this.#parts.store.save(job);
    }
    return 0;
  }

  /** Billing stops now. The session ends when its node has saved the profile and reported. */
  close(job: PoolSession, reason: CloseReason): void {
    if (job.phase === "ended" || job.closing) return;
    if (job.openedAt === null) {
      this.#abort(job, reason);
      return;
    }
    job.closing = { reason, at: Date.now() };
    this.#schedule(job);
    this.reconnected(job, true);
  }

  recovered(job: PoolSession): void {
    this.#abort(job, "open_failed");
  }

  async due(job: PoolSession): Promise<void> {
    if (job.closing || job.openedAt === null) this.#abort(job, job.closing?.reason ?? "open_failed");
    else if (this.#paidUntil(job) >= job.openedAt + job.maxDurationMs) this.close(job, "max_duration");
    else await this.#chargeNextMinute(job);
  }

  reconnected(job: PoolSession, received: boolean): void {
    const { nodes } = this.#parts;
    // One that is still opening has its call sent again.
    if (!received && job.openedAt !== null) this.lost(job, Date.now());
    else if (job.closing)
      nodes.send(nodes.get(job.nodeId), { type: "close", jobId: job.id, reason: job.closing.reason });
  }

  lost(job: PoolSession, lastSeenAt: number): void {
    this.#end(job, { reason: "node_lost", billedUntil: lastSeenAt });
  }

  reported(job: PoolSession, outcome: Outcome): boolean {
    if (outcome.status !== "closed") return false;
    const billedUntil = Math.min(Date.now(), (job.openedAt ?? 0) + outcome.durationMs);
    this.#end(job, { reason: job.closing?.reason ?? outcome.reason, billedUntil, trace: outcome.trace });
    return true;
  }

  #paidUntil(job: PoolSession): number {
    return (job.openedAt ?? 0) + job.minutesCharged * configOf(this.#parts.env).FOXGATE_SESSION_MINUTE_MS;
  }

  #schedule(job: PoolSession): void {
    if (job.phase === "ended") return;
    const lastMoment = (job.openedAt ?? 0) + job.maxDurationMs;
    job.dueAt = job.closing ? job.closing.at + SESSION_STEP_MS : Math.min(this.#paidUntil(job), lastMoment);
    this.#parts.store.save(job);
  }

  async #chargeNextMinute(job: PoolSession): Promise<void> {
    try {
      const covered = await chargeSession(this.#parts.env, job, minuteCharge(job, job.minutesCharged + 1));
      if (job.phase === "ended") return;
      if (covered) job.minutesCharged++;
      else this.close(job, "insufficient_credits");
      this.#schedule(job);
    } catch (error) {
      logError("could not charge a session's minute", error, { sessionId: job.id });
      job.dueAt = Date.now() + CHARGE_RETRY_MS;
    }
  }

  /** Ends the session without waiting for its node. */
  #abort(job: PoolSession, reason: CloseReason): void {
    const { nodes } = this.#parts;
    nodes.send(nodes.get(job.nodeId), { type: "cancel", jobId: job.id, attempt: 1 });
    this.#end(job, { reason, billedUntil: Date.now() });
  }

  #end(job: PoolSession, ending: Omit<SessionEnding, "at">): void {
    const { nodes, settlements } = this.#parts;
    nodes.release(job);
    job.ending = {
      ...ending,
      at: Date.now(),
      billedUntil: Math.min(ending.billedUntil, job.closing?.at ?? Date.now()),
    };
    settlements.settle(job);
    this.#parts.calls.abandon(job.id);
  }
}
