/** The work's value, or undefined if it takes longer than `ms`. */
export function within<Value>(work: Promise<Value>, ms: number): Promise<Value | undefined> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => resolve(undefined), ms);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** Doubles from 100 ms to 3 s. The jitter keeps a pool's nodes from all returning at the same moment. */
export const backoffMs = (failures: number): number => Math.min(3000, 100 * 2 ** failures) * (0.5 + Math.random() / 2);
