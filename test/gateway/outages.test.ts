import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, expect, test } from "vitest";
import { bodyOf } from "../support/client.ts";
import { startFakeNode } from "../support/fake-node.ts";
import { type ProbedGateway, startProbedGateway } from "../support/probed-gateway.ts";
import { until } from "../support/until.ts";
import { balanceOf } from "./setup.ts";

const SETTLEMENT = "^d1 .*UPDATE tasks SET \\(status, mode";
const RESULT = { html: "x".repeat(50_000) };
let gateway: ProbedGateway;

beforeAll(async () => {
  gateway = await startProbedGateway();
});
afterAll(() => gateway?.stop());

const poolNow = async () => bodyOf(await gateway.admin.get("/v1/admin/pools")).items[0];

test("while D1 refuses writes, dispatch pauses and settlement backs off, and afterwards all settle once", async () => {
  const account = await gateway.createAccount({ credits: 2000 });
  const tasks = Array(300).fill({ url: "https://site.example/", mode: "http" });
  const { id, taskIds } = bodyOf(await account.post("/v1/batches", { tasks }));
  await gateway.probe({ match: SETTLEMENT, times: 1e6 });
  const answers = [];
  const node = await startFakeNode(gateway, {
    slots: { http: 10 },
    onTask: async (task) => answers.push(await node.succeed(task, RESULT)),
  });
  const paused = await until(async () => {
    const pool = await poolNow();
    return pool.paused && pool.running === 0 && pool;
  });
  // 8 MB hold 117 such results, and the tasks that were running add theirs.
  expect(paused.unsettled).toBeGreaterThanOrEqual(117);
  expect(paused.unsettled).toBeLessThanOrEqual(127);
  await sleep(2000);
  expect(await poolNow()).toMatchObject({ unsettled: paused.unsettled, queued: 300 - paused.unsettled });
  // The node need not keep what the pool has saved.
  expect(answers).toEqual(Array(paused.unsettled).fill(204));
  expect(1e6 - (await gateway.faultsLeft())).toBeLessThan(15);

  await gateway.probe();
  const batch = await until(
    async () => {
      const { body } = await account.get(`/v1/batches/${id}`);
      return body.finishedAt && body;
    },
    { timeoutMs: 110_000, intervalMs: 300 },
  );
  expect([batch.counts.succeeded, answers.length, await balanceOf(account)]).toEqual([300, 300, 1700]);
  expect((await account.wait(taskIds[50])).result).toEqual(RESULT);
  expect(await poolNow()).toMatchObject({ unsettled: 0, paused: false, queued: 0 });
  expect((await gateway.admin.get("/v1/admin/audit")).body).toEqual({ ok: true, problems: [] });
  await node.stop();
});
