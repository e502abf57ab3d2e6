import { readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { WORKERS_FOLDER } from "../../infra/workers/configs.ts";
import { makeTempDir, removeDir } from "../support/cli.ts";
import { bodyOf } from "../support/client.ts";
import { startFakeNode } from "../support/fake-node.ts";
import { startGateway } from "./gateway.ts";
import { check, type Options, stopping, timeMs } from "./measure.ts";
import { figure, notes, printValue } from "./report.ts";

/** Long enough that history is told that the task is running, which is the most that a task writes. */
const RUN_MS = 1200;
const WRITE_DELAY_MS = 1000;
const HTML = "<p>Counted</p>";

async function startCountingGateway() {
  const folder = makeTempDir();
  const source = join(WORKERS_FOLDER, "gateway");
  const { assets: _assets, ...config } = JSON.parse(readFileSync(join(source, "wrangler.json"), "utf8"));
  config.main = join(import.meta.dirname, "counting-worker.ts");
  for (const database of config.d1_databases) database.migrations_dir = resolve(source, database.migrations_dir);
  writeFileSync(join(folder, "wrangler.json"), JSON.stringify(config));
  return startGateway(folder).finally(() => removeDir(folder));
}

export async function operations({ quick }: Options): Promise<void> {
  const tasks = quick ? 2 : 10;
  await using gateway = stopping(await startCountingGateway());
  await using node = stopping(await startFakeNode(gateway));
  const account = await gateway.createAccount();

  /** Since the last call. */
  async function takeCounts(writeDelayMs = 0): Promise<Record<string, number>> {
    const counts = bodyOf(await gateway.client().post("/counts", { writeDelayMs }));
    for (const { label } of bodyOf(await gateway.client().post("/probe", [])).calls) {
      const name = label.startsWith("r2.") ? label : "Object calls";
      if (label !== "d1") counts[name] = (counts[name] ?? 0) + 1;
    }
    return counts;
  }

  async function runTask(inR2 = false): Promise<string> {
    const answer = account.run({ url: "https://site.example/" });
    const task = await node.nextTask();
    await sleep(RUN_MS);
    if (inR2) {
      await node.upload(task, "result", JSON.stringify({ html: HTML }));
      await node.report(task, { status: "succeeded", result: { blob: "result" } });
    } else await node.succeed(task, { html: HTML });
    const { id, result } = await answer;
    check(result?.html === HTML, "a counted task");
    return id;
  }

  const perTask = (counts: Record<string, number>) =>
    Object.entries(counts)
      .map(([name, total]) => `${name} ${figure(total / tasks)}`)
      .sort()
      .join(", ");

  await runTask();
  const writes: number[] = [];
  for (const inR2 of [false, true]) {
    const ids: string[] = [];
    await takeCounts();
    while (ids.length < tasks) ids.push(await runTask(inR2));
    const counts = await takeCounts();
    writes.push(counts["D1 writes"] / tasks);
    notes.push(`A lone task with its result in ${inR2 ? "R2" : "D1"}: ${perTask(counts)}`);
    for (const id of ids) bodyOf(await account.delete(`/v1/tasks/${id}`));
    notes.push(`Erasing that result: ${perTask(await takeCounts())}`);
  }
  printValue("D1 write round trips a task", [Math.max(...writes)], { atMost: 3 });

  const usualMs = await timeMs(runTask);
  await takeCounts(WRITE_DELAY_MS);
  const awaited = Math.round(((await timeMs(runTask)) - usualMs) / WRITE_DELAY_MS);
  printValue("Of those, the caller waits for", [awaited], { atMost: 2 });
}
