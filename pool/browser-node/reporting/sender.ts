import { NotDelivered } from "./transport.ts";

const MAX_BACKOFF_MS = 300_000;

export interface Sender {
  run(): Promise<void>;
  /** One last try, whatever the backoff. */
  finish(): Promise<void>;
}

/** Runs one kind of delivery, one run at a time, and backs off while it fails. It never rejects. */
export function createSender(deliver: () => Promise<void>, firstMs: number, onError: (error: unknown) => void): Sender {
  let running: Promise<void> | undefined;
  let failures = 0;
  let notBefore = 0;

  async function attempt(): Promise<void> {
    try {
      await deliver();
      failures = 0;
    } catch (error) {
      const backoffMs = Math.min((firstMs * 2 ** failures++) / 2, MAX_BACKOFF_MS);
      notBefore = performance.now() + Math.max(backoffMs, error instanceof NotDelivered ? error.retryAfterMs : 0);
      onError(error);
    }
  }
  async function run(): Promise<void> {
    if (performance.now() < notBefore) return;
    running ??= attempt().finally(() => (running = undefined));
    await running;
  }
  async function finish(): Promise<void> {
    await running;
    notBefore = 0;
    await run();
  }
  return { run, finish };
}
