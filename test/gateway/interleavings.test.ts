// @module-tag full/fuzz
import fc from "fast-check";
import { expect, test } from "vitest";
import { until } from "../support/until.ts";
import { allItems, balanceOf, useGateway } from "./setup.ts";

const gateway = useGateway({ env: { FOXGATE_LEASE_MS: "900" } });

const kinds = { submit: 8, cancel: 2, topUp: 2, succeed: 4, fail: 2, repeat: 3, expire: 1 };
const step = fc.record({
  kind: fc.oneof(...Object.entries(kinds).map(([kind, weight]) => ({ arbitrary: fc.constant(kind), weight }))),
  pick: fc.nat(1000),
  /** Whether the next step starts while this one is in flight. */
  overlaps: fc.boolean(),
});

async function play(steps: { kind: string; pick: number; overlaps: boolean }[]) {
  const assigned = [];
  const node = await gateway.node({ slots: { browser: 3, http: 3 }, onTask: (task) => assigned.push(task) });
  const account = await gateway.account({ credits: 12 });
  const accepted: string[] = [];
  const callbacks: (() => Promise<number>)[] = [];
  const references = new Set<number>();
  /** Every final status that any answer has shown for a task. */
  const endsSeen = new Map<string, Set<string>>();
  const note = ({ id, status }) =>
    status !== "queued" && status !== "running" && endsSeen.set(id, new Set(endsSeen.get(id)).add(status));

  async function callBack(pick: number, send: (task) => Promise<number>) {
    const task = assigned[assigned.length - 1 - (pick % 3)];
    if (!task) return;
    callbacks.push(() => send(task));
    await send(task);
    note((await account.get(`/v1/tasks/${task.jobId}?result=false`)).body);
  }

  const moves = {
    async submit(pick: number) {
      const { status, body } = await account.post(
        "/v1/tasks",
        gateway.task({ mode: ["browser", "http", "auto"][pick % 3] }),
      );
      if (status < 300) accepted.push(body.id);
      else expect(status).toBe(402);
    },
    cancel: async (pick: number) =>
      accepted.length > 0 && note((await account.delete(`/v1/tasks/${accepted[pick % accepted.length]}`)).body),
    async topUp(pick: number) {
      references.add(pick % 4);
      await gateway.admin.post(`/v1/admin/accounts/${account.id}/credits`, { amount: 9, reference: `r${pick % 4}` });
    },
    succeed: (pick: number) => callBack(pick, node.succeed),
    fail: (pick: number) => callBack(pick, node.fail),
    repeat: (pick: number) => callbacks[pick % callbacks.length]?.(),
    async expire() {
      node.disconnect();
      await until(async () => (await account.get("/v1/account")).body.active.running === 0);
      await node.connect();
    },
  };

  const inFlight = [];
  for (const { kind, pick, overlaps } of steps) {
    inFlight.push(moves[kind](pick));
    if (!overlaps || kind === "expire") await Promise.all(inFlight);
    expect(await balanceOf(account)).toBeGreaterThanOrEqual(0);
  }
  await Promise.all(inFlight);
  for (const id of accepted) note((await account.delete(`/v1/tasks/${id}`)).body);
  await node.stop();

  const tasks = await allItems(account, "/v1/tasks");
  const ledger = await allItems(account, "/v1/ledger");
  expect(tasks.map((task) => task.id).sort()).toEqual(accepted.toSorted());
  let spent = 0;
  for (const task of tasks) {
    expect([...endsSeen.get(task.id)]).toEqual([task.status]);
    const price = task.status === "succeeded" ? { http: 1, browser: 5 }[task.mode] : 0;
    const entries = ledger.filter((entry) => entry.taskId === task.id);
    expect([task.credits, 0 - entries.reduce((sum, entry) => sum + entry.amount, 0)]).toEqual([price, price]);
    spent += price;
  }
  expect(await balanceOf(account)).toBe(12 + 9 * references.size - spent);
  expect(ledger.reduce((sum, entry) => sum + entry.amount, 0)).toBe(await balanceOf(account));
  expect(Math.min(...ledger.map((entry) => entry.balance))).toBeGreaterThanOrEqual(0);
}

test("in any interleaving the balance equals the ledger, is never negative, and each task ends once", async () => {
  const seed = Number(process.env.SEED ?? 20_261_218);
  await fc.assert(fc.asyncProperty(fc.array(step, { minLength: 25, maxLength: 40 }), play), {
    seed,
    numRuns: 8,
    endOnFailure: true,
  });
});
