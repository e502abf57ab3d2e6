import { expect, test } from "vitest";
import { MIB } from "./job-limits.ts";
import { isShort, memoryRoom } from "./machine.ts";

const host = { "/proc/meminfo": "MemTotal:  8388608 kB\nMemFree:  1024 kB\nMemAvailable:  4194304 kB\n" };
const room = (files: Record<string, string>, limitMib = 0) => memoryRoom((path) => files[path] ?? "", limitMib * MIB);

test("a container is short by what its processes hold, whatever its file cache", () => {
  const v2 = (anonMib: number) => ({
    ...host,
    "/proc/self/cgroup": "0::/\n",
    "/sys/fs/cgroup/memory.stat": `anon ${anonMib * MIB}\nfile ${900 * MIB}\nshmem ${50 * MIB}\nanon_thp 0\n`,
  });
  const v1 = {
    ...host,
    "/proc/self/cgroup": "4:memory:/pod\n0::/\n",
    "/sys/fs/cgroup/memory/pod/memory.stat": `rss 1\ntotal_rss ${950 * MIB}\ntotal_shmem 0\n`,
  };
  expect(room(v2(50), 1000)).toEqual({ freeBytes: 900 * MIB, totalBytes: 1000 * MIB });
  expect([room(v2(50), 1000), room(v2(900), 1000), room(v1, 1000), room(v1)].map(isShort)).toEqual([
    false,
    true,
    true,
    false,
  ]);
  expect(room({})).toBeUndefined();
});
