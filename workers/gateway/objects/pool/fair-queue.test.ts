import { expect, test } from "vitest";
import { FairQueue } from "./fair-queue.ts";
import { migratePool } from "./pool-schema.ts";
import { TaskLines } from "./task-lines.ts";
import { storageInMemory } from "./testing/storage.ts";

/** A task is written `account slot host otherHost`. The slot `stuck` is a browser that no node has. */
function queueOf(names: string[], { concurrency = 99, hostCap = 99 } = {}) {
  const tasks = [];
  const storage = storageInMemory();
  migratePool(storage);
  const queue = new FairQueue(new TaskLines(storage.sql), {
    taskBy: (id) => tasks[Number(id)],
    concurrencyOf: () => concurrency,
    hostConcurrency: () => hostCap,
    placeFor: ({ engine }) => (engine ? undefined : "node"),
  });
  function add(name: string) {
    const [accountId, slot = "browser", host = null, ...otherHosts] = name.split(" ");
    const needs = {
      slot: slot === "http" ? slot : "browser",
      engine: slot === "stuck" ? "none" : null,
      capabilities: [],
    };
    tasks.push({ name, id: String(tasks.length), seq: tasks.length, accountId, needs, host, otherHosts });
    queue.add(tasks.at(-1));
  }
  function takeOne() {
    const task = queue.next()?.task;
    if (!task) return undefined;
    queue.remove(task);
    queue.started(task);
    return task.name;
  }
  const endAll = (name: string) => {
    for (const task of tasks.filter((one) => one.name === name)) queue.running.delete(task);
  };
  for (const name of names) add(name);
  return { add, endAll, take: (count: number) => Array.from({ length: count }, takeOne) };
}

test("accounts that hold as much take turns", () => {
  expect(queueOf(["a", "a", "a", "b", "c", "c"]).take(7)).toEqual(["a", "b", "c", "a", "c", "a", undefined]);
});

test("the account that holds least goes first, whoever was served last", () => {
  const { take, endAll } = queueOf(["slow", "slow", "slow", "slow", "quick", "quick", "quick", "quick", "quick"]);
  expect(take(4)).toEqual(["slow", "quick", "slow", "quick"]);
  endAll("quick");
  expect(take(3)).toEqual(["quick", "quick", "slow"]);
});

test("an account that sends one task at a time does not jump the others", () => {
  const { add, take, endAll } = queueOf(["a", "a", "b"]);
  expect(take(2)).toEqual(["a", "b"]);
  endAll("a");
  endAll("b");
  add("b");
  expect(take(2)).toEqual(["a", "b"]);
});

test("a kind with no place, a full host and a full account are passed over", () => {
  const names = ["a stuck", "a any x", "a any x", "a any y", "a any z", "b any x", "b any w x", "b any"];
  const { take, endAll } = queueOf(names, { concurrency: 2, hostCap: 1 });
  expect(take(4)).toEqual(["a any x", "b any", "a any y", undefined]);
  endAll("a any x");
  expect(take(3)).toEqual(["b any x", "a any z", undefined]);
});

test("an account's kinds take turns, and so do its hosts", () => {
  expect(queueOf(["a http", "a http", "a browser"]).take(3)).toEqual(["a http", "a browser", "a http"]);
  expect(queueOf(["a any z", "a any z", "a any y"]).take(3)).toEqual(["a any z", "a any y", "a any z"]);
});
