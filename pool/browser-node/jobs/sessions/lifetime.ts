import type { CloseReason } from "../../../../protocol/sessions.ts";

/** A draining node closes a session at its first pause of this length, or when the grace is over. */
const DRAIN_PAUSE_MS = 2000;
const DRAIN_GRACE_MS = 30_000;

/** Decides when a session closes. Its clocks start once the session is open. */
export class Lifetime {
  readonly #ended = Promise.withResolvers<CloseReason>();
  readonly #timers: NodeJS.Timeout[] = [];
  #reason: CloseReason | undefined;
  #idle: { ms: number; reason: CloseReason } | undefined;
  #idleTimer: NodeJS.Timeout | undefined;
  #busy = 0;
  #draining = false;

  get ended(): Promise<CloseReason> {
    return this.#ended.promise;
  }

  get reason(): CloseReason | undefined {
    return this.#reason;
  }

  start({ idleTimeoutMs, maxDurationMs }: { idleTimeoutMs: number; maxDurationMs: number }): void {
    this.#idle = { ms: idleTimeoutMs, reason: "idle" };
    this.#endAfter(maxDurationMs, "max_duration");
    this.#restartIdleClock();
  }

  /** The session is not idle while this runs. */
  async during<Value>(work: () => Promise<Value>): Promise<Value> {
    this.#busy++;
    clearTimeout(this.#idleTimer);
    try {
      return await work();
    } finally {
      this.#busy--;
      this.#restartIdleClock();
    }
  }

  drain(): void {
    this.#draining = true;
    this.#endAfter(DRAIN_GRACE_MS, "node_drained");
    this.#restartIdleClock();
  }

  /** The first reason stays. */
  end(reason: CloseReason): void {
    this.#reason ??= reason;
    for (const timer of [...this.#timers, this.#idleTimer]) clearTimeout(timer);
    this.#ended.resolve(reason);
  }

  #endAfter(ms: number, reason: CloseReason): void {
    if (!this.#reason) this.#timers.push(setTimeout(() => this.end(reason), ms));
  }

  #restartIdleClock(): void {
    clearTimeout(this.#idleTimer);
    if (!this.#idle || this.#busy > 0 || this.#reason) return;
    const { ms, reason } = this.#draining ? { ms: DRAIN_PAUSE_MS, reason: "node_drained" as const } : this.#idle;
    this.#idleTimer = setTimeout(() => this.end(reason), ms);
  }
}
