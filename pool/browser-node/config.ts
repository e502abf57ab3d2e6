import { availableParallelism, totalmem } from "node:os";
import { resolve } from "node:path";
import { z } from "zod";
import { parseAllowList } from "../../protocol/address-policy.ts";
import { ENGINES } from "../../protocol/browser-options.ts";
import { parseNodeToken } from "../../protocol/node-auth.ts";
import { DEFAULT_JOB_LIMITS } from "./browsers/bounds/job-limits.ts";

const MIB = 1024 * 1024;
const RESERVED_BYTES = 512 * MIB;
const SLOT_BYTES = 300 * MIB;
const LOG_LEVELS = ["trace", "debug", "info", "warn", "error", "fatal", "silent"] as const;

/** Two for each core, since a task spends much of its time waiting, and no more than memory holds. */
export const defaultSlots = (cores: number, memoryBytes: number): number =>
  Math.max(1, Math.min(2 * cores, Math.floor((memoryBytes - RESERVED_BYTES) / SLOT_BYTES)));

// Both figures take a container's limits into account.
const machineSlots = (cores = availableParallelism()): number =>
  defaultSlots(cores, Math.min(totalmem(), process.constrainedMemory() || Infinity));

/** A session is idle most of the time, so a core carries four times as many. */
const machineSessionSlots = (): number => machineSlots(4 * availableParallelism());

function wholeNumber(min: number, max: number): z.ZodType<number, unknown> {
  const error = `must be a whole number from ${min} to ${max}`;
  return z.coerce.number({ error }).int({ error }).min(min, { error }).max(max, { error });
}

const settingsSchema = z.object({
  FOXGATE_URL: z.url({ protocol: /^https?$/, error: "must be the gateway's URL, such as http://127.0.0.1:8787" }),
  FOXGATE_NODE_TOKEN: z
    .string()
    .default("")
    .transform((token, context) => {
      const credentials = parseNodeToken(token);
      if (!credentials) context.addIssue("must be a node token (fgn_…), as POST /v1/admin/nodes gives it");
      return credentials ?? z.NEVER;
    }),
  FOXGATE_DATA_DIR: z.string().default(".foxgate"),
  FOXGATE_SLOTS: wholeNumber(1, 1000).default(() => machineSlots()),
  FOXGATE_HTTP_SLOTS: wholeNumber(0, 10_000).default(64),
  FOXGATE_SESSION_SLOTS: wholeNumber(0, 1000).default(machineSessionSlots),
  FOXGATE_JOB_MEMORY_MB: wholeNumber(64, 1_000_000).default(DEFAULT_JOB_LIMITS.memoryBytes / MIB),
  FOXGATE_JOB_DISK_MB: wholeNumber(1, 1_000_000).default(DEFAULT_JOB_LIMITS.diskBytes / MIB),
  FOXGATE_JOB_TABS: wholeNumber(1, 1000).default(DEFAULT_JOB_LIMITS.tabs),
  FOXGATE_JOB_CONSOLE_MB: wholeNumber(1, 1000).default(DEFAULT_JOB_LIMITS.consoleBytes / MIB),
  FOXGATE_ENGINE: z.enum(["auto", ...ENGINES], `must be auto or one of ${ENGINES.join(", ")}`).default("auto"),
  FOXGATE_BROWSER_PATH: z.string().optional(),
  FOXGATE_ALLOW_PRIVATE: z.string().default(""),
  FOXGATE_NODE_HOST: z.string().default("127.0.0.1"),
  FOXGATE_NODE_PORT: wholeNumber(0, 65_535).default(0),
  FOXGATE_BROWSER_IDLE_MS: wholeNumber(0, 2 ** 31 - 1).optional(),
  FOXGATE_PROFILE_SAVE_MS: wholeNumber(100, 2 ** 31 - 1).default(30_000),
  FOXGATE_LOG_LEVEL: z.enum(LOG_LEVELS, `must be one of ${LOG_LEVELS.join(", ")}`).default("info"),
});

export type Environment = Record<string, string | undefined>;

/** Throws a one-line Error that names every bad setting. */
export function readConfig(env: Environment) {
  const given = Object.entries(env).map(([name, value]) => [name, value?.trim() || undefined]);
  const { data, error } = settingsSchema.safeParse(Object.fromEntries(given));
  if (!data) throw new Error(error.issues.map(({ path, message }) => `${path.join(".")} ${message}`).join("; "));
  const dataDir = resolve(data.FOXGATE_DATA_DIR);
  return Object.freeze({
    gatewayUrl: new URL(data.FOXGATE_URL).origin,
    credentials: Object.freeze(data.FOXGATE_NODE_TOKEN),
    dataDir,
    nodeDir: resolve(dataDir, "nodes", data.FOXGATE_NODE_TOKEN.nodeId),
    slots: data.FOXGATE_SLOTS,
    httpSlots: data.FOXGATE_HTTP_SLOTS,
    sessionSlots: data.FOXGATE_SESSION_SLOTS,
    jobLimits: Object.freeze({
      memoryBytes: data.FOXGATE_JOB_MEMORY_MB * MIB,
      diskBytes: data.FOXGATE_JOB_DISK_MB * MIB,
      tabs: data.FOXGATE_JOB_TABS,
      consoleBytes: data.FOXGATE_JOB_CONSOLE_MB * MIB,
    }),
    engine: data.FOXGATE_ENGINE,
    browserPath: data.FOXGATE_BROWSER_PATH,
    allowPrivate: parseAllowList(data.FOXGATE_ALLOW_PRIVATE),
    host: data.FOXGATE_NODE_HOST,
    port: data.FOXGATE_NODE_PORT,
    browserIdleMs: data.FOXGATE_BROWSER_IDLE_MS,
    profileSaveMs: data.FOXGATE_PROFILE_SAVE_MS,
    logLevel: data.FOXGATE_LOG_LEVEL,
  });
}

export type NodeConfig = ReturnType<typeof readConfig>;
