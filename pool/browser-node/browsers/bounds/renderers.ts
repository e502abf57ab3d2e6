import type { ChromiumTargets } from "../playwright-internals/targets.ts";
import { locateProcesses } from "./chromium-questions.ts";
import { MIB } from "./job-limits.ts";
import type { ProcessUse } from "./process-table.ts";

/** What a renderer holds before it has a page. */
const BARE_BYTES = 32 * MIB;

/** Which context each of Chromium's renderers serves. Most say so with their first request, and the rest are traced. */
export class Renderers {
  readonly #targets: ChromiumTargets;
  readonly #contextIds = new Map<number, string>();
  /** The size of each renderer that a trace of every tab did not place. */
  readonly #strays = new Map<number, number>();
  #all: ProcessUse[] = [];
  #locating: Promise<void> | undefined;

  constructor(targets: ChromiumTargets) {
    this.#targets = targets;
  }

  /** Those that a trace may yet place, largest first. */
  get unplaced(): ProcessUse[] {
    const isWorthTracing = ({ pid, bytes }: ProcessUse): boolean =>
      !this.#contextIds.has(pid) && bytes > 1.25 * (this.#strays.get(pid) ?? 0);
    return this.#all.filter(isWorthTracing);
  }

  /** A short task's renderer ends before it counts. */
  get unplacedBytes(): number {
    return this.unplaced.reduce((sum, { bytes, isYoung }) => sum + Math.max(0, bytes - (isYoung ? BARE_BYTES : 0)), 0);
  }

  /** They serve no frame, but a worker that is stuck in a script, which no trace shows. Largest first. */
  get strays(): ProcessUse[] {
    return this.#all.filter(({ pid }) => this.#strays.has(pid) && !this.#contextIds.has(pid));
  }

  of(contextId: string): ProcessUse[] {
    return this.#all.filter(({ pid }) => this.#contextIds.get(pid) === contextId);
  }

  assign(pid: number, contextId: string): void {
    if (!this.#contextIds.has(pid)) this.#contextIds.set(pid, contextId);
  }

  update(processes: ProcessUse[]): void {
    this.#all = processes.filter(({ isRenderer }) => isRenderer).sort((a, b) => b.bytes - a.bytes);
    const living = new Set(processes.map(({ pid }) => pid));
    for (const known of [this.#contextIds, this.#strays])
      for (const pid of known.keys()) if (!living.has(pid)) known.delete(pid);
  }

  /** Traces one tab after another, since a browser runs one trace at a time, until the largest is placed. */
  locate(contextIds: string[]): Promise<void> {
    this.#locating ??= this.#locate(contextIds).finally(() => {
      this.#locating = undefined;
    });
    return this.#locating;
  }

  async #locate(contextIds: string[]): Promise<void> {
    const wanted = this.unplaced;
    const likeliestFirst = contextIds.toSorted((a, b) => this.of(a).length - this.of(b).length);
    let hasSeenAll = true;
    for (const contextId of likeliestFirst) {
      for (const tab of this.#targets.sessionsOf(contextId, "page")) {
        const { pids, workerPids, isComplete } = await locateProcesses(tab);
        hasSeenAll &&= isComplete;
        for (const pid of pids) this.assign(pid, contextId);
        for (const [targetId, pid] of workerPids) {
          const owner = this.#targets.contextOf(targetId);
          if (owner) this.assign(pid, owner);
        }
      }
      if (this.#contextIds.has(wanted[0]?.pid ?? 0)) return;
    }
    if (hasSeenAll) for (const { pid, bytes } of wanted) this.#strays.set(pid, bytes);
  }
}
