import { execFile } from "node:child_process";
import { readdir, readFile } from "node:fs/promises";
import { promisify } from "node:util";
import { statFields } from "./bounds/process-table.ts";

const ON_LINUX = process.platform === "linux";

function readProc(path: string): Promise<string> {
  return readFile(`/proc/${path}`, "utf8").catch(() => "");
}

async function ps(...args: string[]): Promise<string> {
  const result = await promisify(execFile)("ps", args).catch(() => undefined);
  return result?.stdout.trim() ?? "";
}

/** With the pid, this names one process for good: pids alone are reused. Undefined if there is no such process. */
export async function processStartTime(pid: number): Promise<string | undefined> {
  if (!ON_LINUX) return (await ps("-o", "lstart=", "-p", String(pid))) || undefined;
  const ticks = statFields(pid)[19];
  return ticks && `${(await readProc("sys/kernel/random/boot_id")).trim()}/${ticks}`;
}

/** A browser leads a process group that holds all its children. */
export function killProcessGroup(leader: number): void {
  try {
    process.kill(process.platform === "win32" ? leader : -leader, "SIGKILL");
  } catch {
    // It has already gone.
  }
}

/** On Linux, a page of memory that several processes share counts once. */
export async function groupMemoryBytes(leader: number): Promise<number> {
  let kilobytes = 0;
  if (ON_LINUX) {
    for (const pid of await readdir("/proc")) {
      if (!/^\d+$/.test(pid) || Number(statFields(pid)[2]) !== leader) continue;
      // Sandboxed renderers hide their mappings, so their private memory stands in.
      const usage =
        /^Pss:\s+(\d+)/m.exec(await readProc(`${pid}/smaps_rollup`)) ??
        /^RssAnon:\s+(\d+)/m.exec(await readProc(`${pid}/status`));
      kilobytes += Number(usage?.[1] ?? 0);
    }
  } else {
    for (const line of (await ps("-A", "-o", "pgid=,rss=")).split("\n")) {
      const [group, resident = 0] = line.trim().split(/\s+/).map(Number);
      if (group === leader) kilobytes += resident;
    }
  }
  return kilobytes * 1024;
}
