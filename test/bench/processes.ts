// Read from /proc, so the benchmark needs Linux.
import { readFileSync } from "node:fs";
import { processTree } from "../../infra/local/processes.ts";
import { timeMs } from "./measure.ts";
import { figure } from "./report.ts";

const MS_PER_TICK = 10;

function readProc(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, "utf8");
  } catch {
    return "";
  }
}

/** User and system time, with that of the children that have ended. */
export function cpuMs(pid: number): number {
  const ticks = readProc(pid, "stat").split(") ").at(-1)?.split(" ").slice(11, 15) ?? [];
  return ticks.reduce((sum, field) => sum + Number(field), 0) * MS_PER_TICK;
}

/** In decimal megabytes. Pss divides a shared page among the processes that map it. */
export function memoryMb(pid: number, kind: "Rss" | "Pss"): number {
  const kibibytes = new RegExp(`^${kind}:\\s+(\\d+)`, "m").exec(readProc(pid, "smaps_rollup"))?.[1];
  // A sandboxed renderer hides its mappings.
  return (Number(kibibytes ?? /^RssAnon:\s+(\d+)/m.exec(readProc(pid, "status"))?.[1] ?? 0) * 1024) / 1e6;
}

export const treeOf = (pid: number): number[] => processTree(pid).map((entry) => entry.pid);

export function roleOf(pid: number): "workerd" | "browser" | "node" | "front" {
  const [program, , command] = readProc(pid, "cmdline").split("\0");
  if (program.endsWith("workerd")) return "workerd";
  if (program !== process.execPath) return "browser";
  return command === "node" ? "node" : "front";
}

/** Where the CPU goes while a stack runs `tasks` tasks, in milliseconds a task. */
export async function cpuProfile(stackPid: number, tasks: number, work: () => Promise<unknown>): Promise<string> {
  const totals = { browser: 0, node: 0, workerd: 0, front: 0, "caller and site": 0 };
  function add(sign: number) {
    for (const pid of treeOf(stackPid)) totals[roleOf(pid)] += sign * cpuMs(pid);
    totals["caller and site"] += sign * cpuMs(process.pid);
  }
  add(-1);
  const wallMs = await timeMs(work);
  add(1);
  const shares = Object.entries(totals).map(([role, total]) => `${role} ${figure(total / tasks)}`);
  const cores = Object.values(totals).reduce((sum, total) => sum + total) / wallMs;
  return `${shares.join(", ")}; ${figure(cores)} cores busy`;
}
