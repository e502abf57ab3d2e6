import { NotDelivered } from "./transport.ts";

const MAX_BACKOFF_MS = 300_000;

/** Runs one kind of delivery, one run at a time, and backs off while it fails. It never rejects. */
export class Sender {
  readonly #deliver: () => Promise<void>;
  readonly #firstBackoffMs: number;
  readonly #onError: (error: unknown) => void;
  #running: Promise<void> | undefined;
  #failures = 0;
  #notBefore = 0;

  constructor(deliver: () => Promise<void>, firstBackoffMs: number, onError: (error: unknown) => void) {
    this.#deliver = deliver;
    this.#firstBackoffMs = firstBackoffMs;
    this.#onError = onError;
  }

  async run(): Promise<void> {
    if (performance.now() < this.#notBefore) return;
    this.#running ??= this.#attempt().finally(() => {
      this.#running = undefined;
    });
    await this.#running;
  }

  /** One last try, whatever the backoff. */
  async finish(): Promise<void> {
    await this.#running;
    this.#notBefore = 0;
    await this.run();
  }

  async #attempt(): Promise<void> {
    try {
      await this.#deliver();
      this.#failures = 0;
    } catch (error) {
      const backoffMs = Math.min((this.#firstBackoffMs * 2 ** this.#failures++) / 2, MAX_BACKOFF_MS);
      this.#notBefore = performance.now() + Math.max(backoffMs, error instanceof NotDelivered ? error.retryAfterMs : 0);
      this.#onError(error);
    }
  }
}
