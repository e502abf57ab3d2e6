import { LIMITS } from "../../protocol/limits.ts";
import { bodyOf } from "../support/client.ts";
import { type FakeNode, startFakeNode } from "../support/fake-node.ts";
import { until } from "../support/until.ts";
import { startGateway } from "./gateway.ts";
import { check, inTurns, type Options, repeat, stopping, timeMs } from "./measure.ts";
import { cpuMs } from "./processes.ts";
import { figure, median, notes, printRatio } from "./report.ts";

const ACCOUNTS = 10;
const HOSTS = 100;
const SLOTS = 4;
/** The same at both sizes, so that both settle in batches of one size. */
const REPORTS_AT_ONCE = 64;

/** Simulated nodes that hold their tasks until told to finish them, so the queue keeps its depth between rounds. */
async function startBacklog(queued: number, nodeCount: number) {
  const gateway = await startGateway();
  const nodes: FakeNode[] = [];
  const held: (() => Promise<number>)[] = [];
  const accounts = await Promise.all(Array.from({ length: ACCOUNTS }, gateway.createAccount));
  const rates: number[] = [];
  let batches = 0;

  async function submit(count: number) {
    const size = Math.min(LIMITS.batchTasks, Math.ceil(count / ACCOUNTS));
    for (let left = count; left > 0; left -= size) {
      const tasks = Array.from({ length: Math.min(size, left) }, (_, at) => ({
        url: `https://site${at % HOSTS}.example/`,
        timeoutMs: LIMITS.timeoutMs,
        queueTimeoutMs: 3_600_000,
      }));
      bodyOf(await accounts[batches++ % ACCOUNTS].post("/v1/batches", { tasks }));
    }
  }

  async function finishOne() {
    const finish = await until(() => held.shift(), { intervalMs: 1 });
    check((await finish()) === 204, "a node's report was refused");
  }

  return {
    name: `${figure(queued)} queued and ${nodeCount} nodes`,
    rates,
    async fill() {
      await submit(queued + nodeCount * SLOTS);
      for (let at = 0; at < nodeCount; at++) {
        const onTask = (task) => held.push(() => nodes[at].succeed(task));
        nodes.push(await startFakeNode(gateway, { slots: { browser: SLOTS }, onTask }));
      }
    },
    /** The gateway's CPU for assigning, hearing of and settling one task. */
    async cpuMsPerTask(count: number) {
      await until(() => held.length === nodeCount * SLOTS);
      const before = cpuMs(gateway.workerdPid);
      const wallMs = await timeMs(() => repeat(count, REPORTS_AT_ONCE, finishOne));
      const spent = cpuMs(gateway.workerdPid) - before;
      rates.push((count * 1000) / wallMs);
      await submit(count);
      const [pool] = bodyOf(await gateway.admin.get("/v1/admin/pools")).items;
      check(pool.queued === queued, `${pool.queued} tasks are queued, not ${queued}`);
      return spent / count;
    },
    admin: gateway.admin,
    async stop() {
      for (const node of nodes) node.disconnect();
      await gateway.stop();
    },
  };
}

export async function dispatch({ quick }: Options): Promise<void> {
  const scale = quick ? 1 : 10;
  await using large = stopping(await startBacklog(5000 * scale, 20 * scale));
  await using small = stopping(await startBacklog(500 * scale, 2 * scale));
  for (const backlog of [large, small]) {
    bodyOf(await backlog.admin.patch("/v1/admin/settings", { hostConcurrency: 1000 }));
    await backlog.fill();
  }
  const turns = { rounds: quick ? 1 : 5, warmUp: 1 };
  const [many, few] = await inTurns([large, small], turns, (backlog) => backlog.cpuMsPerTask(100 * scale));
  printRatio(`Dispatch with ${large.name}, CPU ms a task`, many, `${small.name}:`, few, { atMost: 1.5 });
  for (const { name, rates } of [large, small])
    notes.push(`Tasks settled a second with ${name}: ${figure(median(rates))}`);
}
