export const DEFAULT_POOL_LIMITS = {
  /** A browser that nobody has used for this long is closed. 0 keeps it open. */
  idleCloseMs: 300_000,
  retireAfterLeases: 300,
  retireAfterMs: 3_600_000,
  /** Of one browser's processes, for each of the node's slots, counting at least four. */
  retireAboveBytesPerSlot: 512 * 2 ** 20,
  memoryCheckIntervalMs: 30_000,
  launchTimeoutMs: 90_000,
  /** For making a context with its page. */
  pageTimeoutMs: 45_000,
  /** For closing a context or a browser. */
  closeTimeoutMs: 10_000,
  /** How long other tasks may go on in a browser that cannot close a context. */
  stuckGraceMs: 30_000,
  pingIntervalMs: 1_000,
  unresponsiveAfterMs: 15_000,
  /** The pause before a lone task's context is closed, in which its result is delivered. Its egress closes at once. */
  closeDelayMs: 30,
  /** The pause between closing a context and the refill. */
  refillDelayMs: 100,
};

export type PoolLimits = typeof DEFAULT_POOL_LIMITS;

export function withDefaultLimits(given: Partial<PoolLimits>): PoolLimits {
  const limits = { ...DEFAULT_POOL_LIMITS };
  for (const name of Object.keys(limits) as (keyof PoolLimits)[]) limits[name] = given[name] ?? limits[name];
  return limits;
}
