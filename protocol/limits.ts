const KIB = 1024;
const MIB = 1024 * KIB;

/** The limits that the API states. They are the same for every account. */
export const LIMITS = {
  requestBytes: 5 * MIB,
  jsonDepth: 32,
  urlLength: 8192,
  actions: 100,
  batchTasks: 1000,
  cookies: 10_000,
  outputBytes: 25 * MIB,
  metadataBytes: 64 * KIB,
  waitMs: 60_000,
  timeoutMs: 300_000,
  attempts: 3,
} as const;
