import { statfsSync } from "node:fs";
import { MIB } from "./job-limits.ts";
import { readKernelFile } from "./process-table.ts";

export interface Room {
  freeBytes: number;
  totalBytes: number;
}

/** What is left of the node's machine or container. */
export interface Machine {
  /** Undefined if the system does not say. */
  memory(): Room | undefined;
  disk(): Room | undefined;
}

/** A page can take some hundred MiB between two looks. */
export const isShort = (room: Room | undefined): boolean =>
  room !== undefined && room.freeBytes < Math.min(512 * MIB, room.totalBytes / 10);

const field = (text: string, name: string): number => Number(new RegExp(`^${name}:?\\s+(\\d+)`, "m").exec(text)?.[1]);

/** Leaves out the file cache, which the kernel gives back by itself. A container may see its own group as the root. */
function containerRoom(read: typeof readKernelFile, totalBytes: number): Room | undefined {
  const groups = read("/proc/self/cgroup");
  const legacy = /^\d+:memory:(.*)/m.exec(groups)?.[1];
  const [root, path] = legacy ? ["/sys/fs/cgroup/memory", legacy] : ["/sys/fs/cgroup", /^0::(.*)/m.exec(groups)?.[1]];
  const stat = read(`${root}${path}/memory.stat`) || read(`${root}/memory.stat`);
  const [own, shared] = legacy ? ["total_rss", "total_shmem"] : ["anon", "shmem"];
  const usedBytes = field(stat, own) + field(stat, shared);
  return usedBytes >= 0 ? { freeBytes: totalBytes - usedBytes, totalBytes } : undefined;
}

/** The container's, if it has less left than the machine. `limitBytes` is 0 or huge for none. */
export function memoryRoom(read = readKernelFile, limitBytes = process.constrainedMemory()): Room | undefined {
  const info = read("/proc/meminfo");
  const host = { freeBytes: field(info, "MemAvailable") * 1024, totalBytes: field(info, "MemTotal") * 1024 };
  if (!(host.freeBytes >= 0)) return undefined;
  const container = limitBytes > 0 && limitBytes < host.totalBytes ? containerRoom(read, limitBytes) : undefined;
  return container && container.freeBytes < host.freeBytes ? container : host;
}

export const machineOf = (tempDir: string): Machine => ({
  memory: () => memoryRoom(),
  disk() {
    try {
      const { bavail, blocks, bsize } = statfsSync(tempDir);
      return { freeBytes: bavail * bsize, totalBytes: blocks * bsize };
    } catch {
      return undefined;
    }
  },
});
