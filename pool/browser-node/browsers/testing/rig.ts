import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pino } from "pino";
import type { Engine } from "../engines/types.ts";
import { BrowserPool, type BrowserPoolOptions } from "../pool.ts";
import type { ContextLease, ContextRequest } from "../types.ts";
import type { TestWeb } from "./web.ts";

export const EVENTUALLY = { timeout: 60_000, interval: 50 };

/** Shared by test files, so that the packaged Chromium is unpacked once. */
export const TEST_DATA_DIR = join(import.meta.dirname, "../../../../node_modules/.cache/foxgate");

export interface Rig {
  pool: BrowserPool;
  tempDir: string;
  /** Of every browser that has started, in order. */
  pids: number[];
  crashes: Error[];
  retirements: string[];
  lease(request?: Partial<ContextRequest>, signal?: AbortSignal): Promise<ContextLease>;
  close(): Promise<void>;
}

export function createRig(engine: Engine, web: TestWeb, options: Partial<BrowserPoolOptions> = {}): Rig {
  const tempDir = options.tempDir ?? mkdtempSync(join(tmpdir(), "foxgate-pool-"));
  const pids: number[] = [];
  const crashes: Error[] = [];
  const retirements: string[] = [];
  const write = (line: string): void => {
    const { browserPid, reason } = JSON.parse(line);
    if (browserPid) pids.push(browserPid);
    if (reason) retirements.push(reason);
  };
  const pool = new BrowserPool({
    engines: [engine],
    slots: 2,
    openEgress: web.openEgress,
    logger: pino({}, { write }),
    onCrash: (_engine, error) => crashes.push(error),
    ...options,
    tempDir,
  });
  return {
    pool,
    tempDir,
    pids,
    crashes,
    retirements,
    lease: (request, signal = new AbortController().signal) =>
      pool.lease({ engine: engine.offer.name, ...request }, signal),
    async close(): Promise<void> {
      await pool.close();
      rmSync(tempDir, { recursive: true, force: true });
    },
  };
}

export interface GroupMember {
  pid: number;
  parent: number;
  state: string;
  commandLine: string;
}

/** Linux only. Leaves out dead orphans, which it is init's job to collect. */
export function processesInGroups(leaders: readonly (number | undefined)[]): GroupMember[] {
  return readdirSync("/proc").flatMap((name) => {
    try {
      const [state = "", parent, group] = readFileSync(`/proc/${name}/stat`, "utf8").replace(/.*\) /s, "").split(" ");
      if (!leaders.includes(Number(group)) || (state === "Z" && Number(parent) !== process.pid)) return [];
      const commandLine = readFileSync(`/proc/${name}/cmdline`, "utf8").replaceAll("\0", " ");
      return { pid: Number(name), parent: Number(parent), state, commandLine };
    } catch {
      return [];
    }
  });
}
