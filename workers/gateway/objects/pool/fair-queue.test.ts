import { expect, test } from "vitest";
import { FairQueue } from "./fair-queue.ts";

/** A task is written `account kind host`. The kind `stuck` has no place to run. */
function queueOf(names: string[], { concurrency = 99, hostCap = 99 } = {}) {
  const queue = new FairQueue({
    kindOf: (task) => task.kind,
    concurrencyOf: () => concurrency,
    hostConcurrency: () => hostCap,
    placeFor: (task) => (task.kind === "stuck" ? undefined : "node"),
  });
  const add = (name: string) => {
    const [accountId, kind = "any", host = null] = name.split(" ");
    queue.add({ name, accountId, kind, host });
  };
  for (const name of names) add(name);
  return { add, take: (count: number) => Array.from({ length: count }, () => queue.take()?.task.name) };
}

test("accounts take turns", () => {
  expect(queueOf(["a", "a", "a", "b", "c", "c"]).take(7)).toEqual(["a", "b", "c", "a", "c", "a", undefined]);
});

test("an account that sends one task at a time does not jump the others", () => {
  const { add, take } = queueOf(["a", "a", "b"]);
  expect(take(2)).toEqual(["a", "b"]);
  add("b");
  expect(take(2)).toEqual(["a", "b"]);
});

test("a kind with no place, a full host and a full account are passed over", () => {
  const names = ["a stuck", "a any x", "a any x", "a any y", "a any z", "b any x", "b any"];
  expect(queueOf(names, { concurrency: 2, hostCap: 1 }).take(4)).toEqual(["a any x", "b any", "a any y", undefined]);
});

test("an account's kinds take turns", () => {
  expect(queueOf(["a http", "a http", "a browser"]).take(3)).toEqual(["a http", "a browser", "a http"]);
});
