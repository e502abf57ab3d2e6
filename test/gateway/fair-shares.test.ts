import { setTimeout as sleep } from "node:timers/promises";
import { afterEach, expect, test } from "vitest";
import { DEFAULT_SETTINGS } from "../../protocol/settings.ts";
import { bodyOf } from "../support/client.ts";
import type { FakeNode } from "../support/fake-node.ts";
import { until } from "../support/until.ts";
import { balanceOf, submit, useGateway } from "./setup.ts";

const gateway = useGateway();
const settings = async (patch: object) => bodyOf(await gateway.admin.patch("/v1/admin/settings", patch));
const times = <T>(length: number, make: (at: number) => T) => Array.from({ length }, (_, at) => make(at));
const take = async (node: FakeNode, count: number) =>
  Array.fromAsync(
    times(count, () => node),
    (one) => one.nextTask(),
  );
const cancels = (node: FakeNode) => node.messages.filter(({ type }) => type === "cancel").map(({ jobId }) => jobId);
const activeOf = async (account) => bodyOf(await account.get("/v1/account")).active;
/** Three times as long as the pool takes to make room, for showing that it makes none. */
const NO_ROOM_MS = 2250;

async function batchOf(count: number, fields: object = {}, request = {}) {
  const account = await gateway.account(request);
  const { taskIds } = bodyOf(await account.post("/v1/batches", { tasks: times(count, () => gateway.task(fields)) }));
  return { account, taskIds };
}

afterEach(() => settings(DEFAULT_SETTINGS));

test.each(["browser", "http"])(
  "an account that holds every %s slot gives up its youngest task, at no cost",
  async (mode) => {
    const node = await gateway.node();
    const greedy = await batchOf(4, { mode, queueTimeoutMs: 1 });
    const held = await take(node, 4);
    const small = await gateway.account();
    let youngest = held[3];
    // More often than a task has attempts.
    for (let round = 0; round < 4; round++) {
      const id = await submit(small, gateway.task({ mode }));
      const task = await node.nextTask();
      expect([task.jobId, task.accountId, cancels(node).at(-1)]).toEqual([id, small.id, youngest.jobId]);
      expect(await node.succeed(youngest)).toBe(409);
      await node.succeed(task);
      youngest = await node.nextTask();
    }
    for (const task of [...held.slice(0, 3), youngest]) await node.succeed(task);
    for (const id of greedy.taskIds)
      expect(await greedy.account.wait(id)).toMatchObject({ status: "succeeded", attempts: 1 });
  },
);

test("room is made until the shares are even, and no further", async () => {
  const node = await gateway.node({ slots: { browser: 5 } });
  const first = await batchOf(30);
  const held = await take(node, 5);
  const second = await batchOf(30);
  await take(node, 2);
  await sleep(NO_ROOM_MS);
  expect(cancels(node)).toEqual([held[4].jobId, held[3].jobId]);
  expect([await activeOf(first.account), await activeOf(second.account)]).toMatchObject([
    { running: 3 },
    { running: 2 },
  ]);
});

test("work with side effects is never put back: an account with nothing gets one spare slot, while they last", async () => {
  const node = await gateway.node();
  await batchOf(10, { method: "POST", retry: true });
  await take(node, 4);
  const others = [await batchOf(3, { method: "POST" }), await batchOf(3, { method: "POST" })];
  const borrowed = await take(node, 2);
  expect(borrowed.map(({ accountId }) => accountId).sort()).toEqual(others.map(({ account }) => account.id).sort());
  const late = await batchOf(1);
  await sleep(NO_ROOM_MS);
  expect([cancels(node), (await activeOf(late.account)).running]).toEqual([[], 0]);
  await node.succeed(borrowed[0]);
  expect((await node.nextTask()).jobId).toBe(late.taskIds[0]);
});

test("with a slot each, a task whose page never arrives gives way, and one whose page has does not", async () => {
  const node = await gateway.node({ slots: { browser: 2 } });
  const stalled = await batchOf(1);
  await node.nextTask();
  await batchOf(1);
  await node.load(await node.nextTask());
  const waiting = await batchOf(1);
  expect((await node.nextTask()).jobId).toBe(waiting.taskIds[0]);
  expect(cancels(node)).toEqual(stalled.taskIds);
});

test("the places at one host are shared too, and a host that an action names has the cap", async () => {
  await settings({ hostConcurrency: 3 });
  const node = await gateway.node({ slots: { browser: 10 } });
  await batchOf(8);
  const held = await take(node, 3);
  const actions = [{ type: "navigate", url: gateway.task().url }];
  const small = await batchOf(1, { url: "https://first.example/", actions });
  expect((await node.nextTask()).jobId).toBe(small.taskIds[0]);
  expect(cancels(node)).toEqual([held[2].jobId]);
  await sleep(NO_ROOM_MS);
  expect(node.messages.filter(({ type }) => type === "task")).toHaveLength(4);
});

test("the queue, its lines and what each account holds outlive a restart", async () => {
  const node = await gateway.node({ slots: { browser: 2 } });
  const greedy = await batchOf(5, { method: "POST" });
  const held = await take(node, 2);
  await settings({ spareSlotPercent: 0 });
  const small = await batchOf(1);
  await gateway.stack.restart();
  await node.connect({ leases: held });
  const order = [];
  for (let task = held[0]; order.length < 4; order.push(task.jobId)) {
    await node.succeed(task);
    task = await node.nextTask();
  }
  expect(order).toEqual([...small.taskIds, ...greedy.taskIds.slice(2)]);
});

test("accounts that fill the pool's queue leave room for others, up to a quarter more", async () => {
  await settings({ maxPoolQueued: 40 });
  await gateway.node({ slots: { browser: 0 } });
  const accepted = [];
  for (let number = 0; number < 6; number++) {
    const account = await gateway.account({ credits: 1000 });
    const answers = await Promise.all(times(number ? 8 : 50, () => account.post("/v1/tasks", gateway.task())));
    accepted.push(answers.filter(({ status }) => status === 202).length);
    expect(await balanceOf(account)).toBe(1000 - 5 * accepted[number]);
  }
  expect(accepted).toEqual([40, 5, 2, 1, 1, 0]);
});

test.each([
  [16, 5, [5, 5, 3, 2, 1, 1]],
  [8, 5, [5, 2, 1, 1, 1, 1]],
  [4, 100, [4, 1, 1, 0, 0, 0]],
])("of %i session slots, accounts that may each open %i and try to get %j", async (slots, maxSessions, expected) => {
  const node = await gateway.node({ slots: { session: slots } });
  const opened = [];
  for (const _ of expected) {
    const account = await gateway.account({ limits: { maxSessions } });
    for (opened.push(0); ; opened[opened.length - 1]++) {
      const before = node.messages.length;
      let answer: { status: number };
      void account.post("/v1/sessions", { pool: gateway.pool }).then((given) => {
        answer = given;
      });
      await until(() => answer || node.messages.length > before, { intervalMs: 5 });
      if (answer) break;
      await node.reply(await node.next("call"), null);
    }
  }
  expect(opened).toEqual(expected);
});
