import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { writeAtomically } from "./data-folder.ts";

export interface ProcessEntry {
  pid: number;
  parent: number;
  /** Tells a process from a later one with the same id. */
  started: string;
}

function listFromProc(): ProcessEntry[] {
  const boot = readFileSync("/proc/sys/kernel/random/boot_id", "utf8").trim();
  return readdirSync("/proc").flatMap((name) => {
    if (!/^\d+$/.test(name)) return [];
    try {
      const stat = readFileSync(`/proc/${name}/stat`, "utf8");
      const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
      return fields[0] === "Z"
        ? []
        : [{ pid: Number(name), parent: Number(fields[1]), started: `${boot}/${fields[19]}` }];
    } catch {
      return []; // It ended meanwhile.
    }
  });
}

function listProcesses(): ProcessEntry[] {
  if (process.platform === "linux") return listFromProc();
  if (process.platform === "win32") return [];
  const table = execFileSync("ps", ["-axo", "pid=,ppid=,lstart="], { encoding: "utf8" });
  return [...table.matchAll(/^\s*(\d+)\s+(\d+)\s+(.+)$/gm)].map(([, pid, parent, started = ""]) => ({
    pid: Number(pid),
    parent: Number(parent),
    started,
  }));
}

/** A process and all its descendants, parents first. */
export function processTree(pid: number): ProcessEntry[] {
  const all = listProcesses();
  const tree = all.filter((entry) => entry.pid === pid);
  for (const member of tree) tree.push(...all.filter((entry) => entry.parent === member.pid));
  return tree;
}

export function stillRunning(entries: ProcessEntry[]): ProcessEntry[] {
  return listProcesses().filter((now) =>
    entries.some(({ pid, started }) => pid === now.pid && started === now.started),
  );
}

export function sendSignal(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch {
    // It has already ended.
  }
}

/** Signals those that still run, and waits up to `waitMs` for them to end. */
export async function endProcesses(entries: ProcessEntry[], signal: NodeJS.Signals, waitMs: number): Promise<void> {
  for (const { pid } of stillRunning(entries)) sendSignal(pid, signal);
  const deadline = Date.now() + waitMs;
  while (stillRunning(entries).length > 0 && Date.now() < deadline) await sleep(25);
}

const recordPath = (dataDir: string): string => join(dataDir, "processes.json");

export function recordChildren(dataDir: string): void {
  try {
    writeAtomically(recordPath(dataDir), { version: 1, processes: processTree(process.pid) });
  } catch {
    // The record is only a second line of defence: children also stop when their IPC channel closes.
  }
}

/** Ends what an earlier, killed run left behind, so that two runtimes never share the databases. */
export async function endLeftovers(dataDir: string): Promise<void> {
  let leftovers: ProcessEntry[];
  try {
    const { processes } = JSON.parse(readFileSync(recordPath(dataDir), "utf8"));
    // In a copy of a running stack's folder, the record names that stack, which must be left alone.
    if (stillRunning(processes.slice(0, 1)).length > 0) return;
    leftovers = stillRunning(processes).flatMap(({ pid }) => processTree(pid));
  } catch {
    return;
  }
  await endProcesses(leftovers, "SIGINT", 3000);
  await endProcesses(leftovers, "SIGKILL", 3000);
}
