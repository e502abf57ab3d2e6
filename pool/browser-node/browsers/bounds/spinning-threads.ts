import { readdirSync } from "node:fs";
import { availableParallelism, getPriority, setPriority } from "node:os";
import { readKernelFile, statFields } from "./process-table.ts";

/** A thread spins if it wants a core at this many looks in a row. */
const LOOKS = 4;
const LOOK_MS = 1000;
/** Linux gives a thread this many times less for each step of niceness. */
const WEIGHT_STEP = 1.25;
const NICEST = 19;

interface Browser {
  jobs: { account: string; rendererPids: number[] }[];
  rendererPids: number[];
}

/** A renderer that is not known to be some job's counts as an account of its own. */
function byAccount(browsers: Browser[]): Iterable<number[]> {
  const jobs = browsers.flatMap((browser) => browser.jobs);
  const ownerOf = (pid: number): string | number => jobs.find((job) => job.rendererPids.includes(pid))?.account ?? pid;
  const pids = browsers.flatMap((browser) => browser.rendererPids);
  return Map.groupBy(pids, ownerOf).values();
}

/** Those that run, or wait for a core. */
function busyThreadsOf(pid: number): number[] {
  try {
    const threads = readdirSync(`/proc/${pid}/task`).map(Number);
    return threads.filter((id) => statFields(`${pid}/task/${id}`)[0] === "R");
  } catch {
    // It has gone.
    return [];
  }
}

function lowerPriority(thread: number, niceness: number): void {
  try {
    if (getPriority(thread) < niceness) setPriority(thread, niceness);
  } catch {
    // It has gone, or the node may not change it.
  }
}

/**
 * Linux shares the cores by thread, and a page can start as many workers as it likes. So when an account has more than
 * two spinning threads for each core, they are lowered until together they weigh as much as one for each core. They
 * still get all the time that nobody else wants.
 */
export class SpinningThreads {
  readonly #cores = availableParallelism();
  /** For how many looks each thread has been busy. */
  #streaks = new Map<number, number>();
  #looksAt = 0;

  check(browsers: Browser[]): void {
    if (browsers.length === 0 || performance.now() < this.#looksAt) return;
    this.#looksAt = performance.now() + LOOK_MS;
    const before = this.#streaks;
    this.#streaks = new Map();
    // This spares a machine that is not crowded a read for every thread.
    const busyOnMachine = Number(/(\d+)\//.exec(readKernelFile("/proc/loadavg"))?.[1]);
    if (busyOnMachine <= 2 * this.#cores) return;
    for (const pids of byAccount(browsers)) {
      const busy = pids.flatMap(busyThreadsOf);
      for (const thread of busy) this.#streaks.set(thread, (before.get(thread) ?? 0) + 1);
      const spinning = busy.filter((thread) => (this.#streaks.get(thread) ?? 0) >= LOOKS);
      if (spinning.length <= 2 * this.#cores) continue;
      const steps = Math.round(Math.log(spinning.length / this.#cores) / Math.log(WEIGHT_STEP));
      for (const thread of spinning) lowerPriority(thread, Math.min(getPriority() + steps, NICEST));
    }
  }
}
