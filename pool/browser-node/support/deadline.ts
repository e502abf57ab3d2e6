import { FailureError } from "../../../protocol/errors.ts";

/** A task's running time. Its signal aborts when the time is up, when the job is cancelled, or on `abort`. */
export class Deadline {
  /** What the task is doing, for the message of a timeout. */
  stage = "starting";
  readonly #controller = new AbortController();
  readonly #endsAt: number;
  #abortedAt: number | undefined;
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

  /** How long ago the task was ended, or 0 while it runs. */
  get overMs(): number {
    return performance.now() - (this.#abortedAt ?? performance.now());
  }

  /** Ends the task, for the other signal's reason, when that one aborts. Gives a function that undoes this. */
  follow(other: AbortSignal): () => void {
    const end = (): void => this.abort(other.reason);
    if (other.aborted) end();
    else other.addEventListener("abort", end, { signal: this.signal });
    return () => other.removeEventListener("abort", end);
  }

  /** Also for a task that is over: it stops whatever still waits on the signal. */
  abort(reason: unknown): void {
    this.#abortedAt ??= performance.now();
    clearTimeout(this.#timer);
    this.#controller.abort(reason);
  }
}
