import { setTimeout as sleep } from "node:timers/promises";
import { startStack } from "../support/stack.ts";
import { until } from "../support/until.ts";
import { AT_ONCE, fetchChecked, foxgateContender, NODE_ENV } from "./contenders.ts";
import { type Options, repeat, stopping } from "./measure.ts";
import { startPages } from "./pages.ts";
import { memoryMb, roleOf, treeOf } from "./processes.ts";
import { figure, printRatio, printValue } from "./report.ts";

const SAMPLES = 5;
const IDLE_MS = 5000;
/** A node gives memory back within this time of closing its last browser. */
const SHRINK_MS = 8000;

export async function memory({ quick, tasks }: Options): Promise<void> {
  const [early, late] = quick ? [20, 60] : [200, Number(tasks)];
  await using pages = stopping(await startPages());
  await using stack = stopping(await startStack({ env: { ...NODE_ENV, FOXGATE_BROWSER_IDLE_MS: String(IDLE_MS) } }));
  const nodePid = treeOf(stack.process.pid).find((pid) => roleOf(pid) === "node") as number;
  const foxgate = foxgateContender(await stack.createAccount({ credits: 1e9 }), "browser");
  let done = 0;

  /** Samples over the last tasks before `total`, each once the node has refilled its warm contexts. */
  async function sampleUpTo(total: number): Promise<number[]> {
    const samples: number[] = [];
    for (let left = SAMPLES - 1; left >= 0; left--) {
      const next = total - left * AT_ONCE;
      await repeat(next - done, AT_ONCE, () => fetchChecked(foxgate, pages.small()));
      done = next;
      await sleep(1500);
      samples.push(treeOf(nodePid).reduce((sum, pid) => sum + memoryMb(pid, "Pss"), 0));
    }
    return samples;
  }

  async function printClosed(when: string): Promise<void> {
    await until(() => treeOf(nodePid).length === 1);
    await sleep(SHRINK_MS);
    printValue(`A node with its browser closed, ${when}, MB`, [memoryMb(nodePid, "Rss")]);
  }

  await printClosed("before any task");
  const [before, after] = [await sampleUpTo(early), await sampleUpTo(late)];
  printRatio(`Node and browsers after ${figure(late)} tasks, MB`, after, `after ${early}:`, before, { atMost: 1.2 });
  await printClosed(`after ${figure(late)} tasks`);
}
