import { FailureError } from "../../../protocol/errors.ts";

/** A task's running time. Its signal aborts when the time is up, when the job is cancelled, or on `abort`. */
export class Deadline {
  /** What the task is doing, for the message of a timeout. */
  stage = "starting";
  readonly #controller = new AbortController();
  readonly #endsAt: number;
  readonly #timer: NodeJS.Timeout;

  constructor(timeoutMs: number) {
    this.#endsAt = performance.now() + timeoutMs;
    this.#timer = setTimeout(() => {
      const message = `The task reached its timeoutMs of ${timeoutMs} while ${this.stage}.`;
      this.abort(new FailureError("timeout", message, { timeoutMs }));
    }, timeoutMs);
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  get remainingMs(): number {
    return Math.max(0, this.#endsAt - performance.now());
  }

  /** Ends the task, for the other signal's reason, when that one aborts. */
  follow(other: AbortSignal): void {
    if (other.aborted) this.abort(other.reason);
    else other.addEventListener("abort", () => this.abort(other.reason), { signal: this.signal });
  }

  /** Also for a task that is over: it stops whatever still waits on the signal. */
  abort(reason: unknown): void {
    clearTimeout(this.#timer);
    this.#controller.abort(reason);
  }
}
