const APART_MS = 10 * 60_000;

/**
 * Accounts whose jobs have lately flooded the console. Every message goes through its browser's main thread, so
 * their next jobs run in a browser that they share only with each other.
 */
export class NoisyAccounts {
  /** When each was last noisy, oldest first. */
  readonly #noisyAt = new Map<string, number>();

  add(account: string): void {
    this.#noisyAt.delete(account);
    this.#noisyAt.set(account, performance.now());
  }

  has(account: string): boolean {
    for (const [earliest, at] of this.#noisyAt) {
      if (performance.now() - at < APART_MS) break;
      this.#noisyAt.delete(earliest);
    }
    return this.#noisyAt.has(account);
  }
}
