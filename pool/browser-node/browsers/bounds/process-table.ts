import { existsSync, readdirSync, readFileSync } from "node:fs";

/** A pid can be reused, and a process that has just been forked changes its command line. */
const TRUSTED_MS = 10_000;
const YOUNG_MS = 2000;
const PAGE_BYTES = 4096;

export interface ProcessUse {
  pid: number;
  /** What it has written to, in memory or in swap. Files that it maps do not count. */
  bytes: number;
  /** Such a process serves one context for all its life. */
  isRenderer: boolean;
  isYoung: boolean;
}

interface Known {
  group: number;
  seenAt: number;
  checkedAt: number;
  isRenderer: boolean;
}

export const canMeasureProcesses = existsSync("/proc/self/status");

/** Empty if it is gone. These files are made in memory, and an asynchronous read would take a 64 KiB buffer for each. */
export function readKernelFile(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return "";
  }
}

/** The fields of /proc/PID/stat from the state on. The name before them may hold spaces and brackets. */
export function statFields(pid: number | string): string[] {
  const stat = readKernelFile(`/proc/${pid}/stat`);
  return stat ? stat.slice(stat.lastIndexOf(")") + 2).split(" ") : [];
}

/** All the fresh memory that a process has ever touched, whether or not it kept it. */
export const touchedBytes = (pid: number): number => Number(statFields(pid)[7] ?? 0) * PAGE_BYTES;

export function signalProcess(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch {
    // It has already gone.
  }
}

function heldBytes(pid: number): number {
  const fields = readKernelFile(`/proc/${pid}/status`).matchAll(/^(?:RssAnon|RssShmem|VmSwap):\s+(\d+)/gm);
  return fields.reduce((sum, [, kilobytes]) => sum + Number(kilobytes) * 1024, 0);
}

const rendersPages = (pid: number): boolean =>
  /--type=renderer|[\0 ]tab[\0 ]*$/.test(readKernelFile(`/proc/${pid}/cmdline`));

/** Finds a browser's processes. It remembers the machine's others, so that a look costs little however many there are. */
export class ProcessTable {
  #known = new Map<number, Known>();

  /** Empty on a system without /proc. */
  groupOf(leader: number): ProcessUse[] {
    if (!canMeasureProcesses) return [];
    const now = performance.now();
    const current = new Map<number, Known>();
    const members: ProcessUse[] = [];
    for (const pid of readdirSync("/proc").map(Number).filter(Boolean)) {
      const known = this.#known.get(pid) ?? { group: 0, seenAt: now, checkedAt: -Infinity, isRenderer: false };
      const isStale = now - known.checkedAt > TRUSTED_MS;
      current.set(pid, known);
      if (isStale) known.group = Number(statFields(pid)[2]);
      if (known.group !== leader && pid !== leader) {
        if (isStale) known.checkedAt = now;
        continue;
      }
      const isYoung = now - known.seenAt < YOUNG_MS;
      if (isStale || (!known.isRenderer && known.checkedAt - known.seenAt < YOUNG_MS)) {
        known.isRenderer = rendersPages(pid);
        known.checkedAt = now;
      }
      members.push({ pid, bytes: heldBytes(pid), isRenderer: known.isRenderer, isYoung });
    }
    this.#known = current;
    return members;
  }
}
