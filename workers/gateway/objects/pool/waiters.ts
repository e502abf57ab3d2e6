/** Requests that wait, each for a limited time, for something to happen to a key. */
export class Waiters<Value> {
  readonly #waiting = new Map<string, Set<(value: Value | undefined) => void>>();

  /** Gives undefined when the time is over. */
  wait(key: string, timeoutMs: number): Promise<Value | undefined> {
    const group = this.#waiting.get(key) ?? new Set();
    this.#waiting.set(key, group);
    return new Promise((resolve) => {
      const timer = setTimeout(() => finish(undefined), timeoutMs);
      const finish = (value: Value | undefined): void => {
        clearTimeout(timer);
        group.delete(finish);
        if (group.size === 0) this.#waiting.delete(key);
        resolve(value);
      };
      group.add(finish);
    });
  }

  wake(key: string, value: Value | undefined): void {
    for (const finish of this.#waiting.get(key) ?? []) finish(value);
  }
}
