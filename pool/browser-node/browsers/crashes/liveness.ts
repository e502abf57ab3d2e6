import { readdirSync } from "node:fs";
import { canMeasureProcesses, readKernelFile, statFields } from "../bounds/process-table.ts";

/** The kernel sets this flag before it closes a process's files, so before anyone else can notice the end. */
const EXITING = 0x4;

/** On Linux, false also for a process that has only begun to die. */
export function isAlive(pid: number): boolean {
  const [state, , , , , , flags] = statFields(pid);
  if (state) return !"ZX".includes(state) && (Number(flags) & EXITING) === 0;
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== "ESRCH";
  }
}

/** A browser in a container of its own, such as a Flatpak, tells pids that mean nothing here. */
export const isInGroup = (pid: number, leader: number): boolean =>
  !canMeasureProcesses || Number(statFields(pid)[2]) === leader;

/** The children of a Chromium that it forks its other processes from. It never replaces one. */
export const zygotesOf = (browser: number): number[] =>
  (canMeasureProcesses ? readdirSync("/proc").map(Number) : []).filter(
    (pid) =>
      pid && Number(statFields(pid)[1]) === browser && readKernelFile(`/proc/${pid}/cmdline`).includes("--type=zygote"),
  );
