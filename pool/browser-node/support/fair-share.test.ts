import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { onBehalfOf } from "./account.ts";
import { FairCache } from "./fair-cache.ts";
import { FairShare } from "./fair-share.ts";
import { onMainThread } from "./main-thread.ts";
import { unlessAborted } from "./waiting.ts";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** Jobs are named by their account's letter and a number, and run until `end` or for `takesMs`. */
function setUp(places, method = "run") {
  const share = new FairShare(places);
  const running = new Map();
  const [starts, ended] = [[], []];
  async function add(names, { takesMs = 1e9, signal } = {}) {
    for (const name of names.split(" ")) {
      const work = (stopped = new AbortController().signal) => {
        const { promise, resolve } = Promise.withResolvers();
        starts.push(name);
        running.set(name, resolve);
        setTimeout(resolve, takesMs);
        return unlessAborted(promise, stopped).finally(() => running.delete(name));
      };
      onBehalfOf(name[0], () => share[method](work, { signal })).then(
        () => ended.push(name),
        () => ended.push(`${name} aborted`),
      );
      await vi.advanceTimersByTimeAsync(1);
    }
  }
  async function end(name) {
    running.get(name)();
    await vi.advanceTimersByTimeAsync(0);
  }
  return { add, end, starts, ended, running: () => [...running.keys()].sort().join(" ") };
}

test("a free place goes to the account that holds the fewest, whoever came or was served first", async () => {
  const { add, end, running, ended } = setUp({ size: 3, reserve: 1 });
  const cancel = new AbortController();
  await add("a1 a2 a3 a4 a5");
  expect(running()).toBe("a1 a2 a3");
  await add("b1 b2");
  await add("c1", { signal: cancel.signal });
  expect(running()).toBe("a1 a2 a3 b1");
  cancel.abort();
  await end("b1");
  expect([running(), ended]).toEqual(["a1 a2 a3 b2", ["c1 aborted", "b1"]]);
  await add("b3");
  await end("a1");
  await end("a2");
  expect(running()).toBe("a3 a4 b2");
  await end("a3");
  await end("a4");
  expect(running()).toBe("a5 b2 b3");
});

test("greedy accounts leave some of the reserve, and never pass it", async () => {
  const { add, running } = setUp({ size: 7, reserve: 20 });
  const greedy = (account) => add(Array.from({ length: 10 }, (_, at) => account + at).join(" "));
  for (const account of "abcdefgh") await greedy(account);
  await add("z1");
  expect(running()).toContain("z1");
  for (const account of "ijklmnop") await greedy(account);
  expect(running().split(" ")).toHaveLength(27);
});

test("work is stopped until accounts hold alike, and then for a newcomer alone", async () => {
  const { add, end, running, starts } = setUp({ size: 3, reserve: 1 }, "runStoppable");
  await add("a1 a2 a3 a4");
  await vi.advanceTimersByTimeAsync(10_000);
  await add("b1 b2 b3");
  await vi.advanceTimersByTimeAsync(10_000);
  expect(starts.join(" ")).toBe("a1 a2 a3 b1 b2");
  expect(running()).toBe("a1 a2 b1 b2");
  await add("c1");
  await vi.advanceTimersByTimeAsync(500);
  expect(running()).toBe("a1 a2 b1 c1");
  await end("c1");
  await add("c2");
  expect(running()).toBe("a1 a2 b1 c2");
});

test("more heavy accounts than places all end, while small jobs keep passing them", async () => {
  const { add, ended } = setUp({ size: 3, reserve: 1 }, "runStoppable");
  const heavy = [..."abcdef"].flatMap((account) => [`${account}1`, `${account}2`]);
  await add(heavy.join(" "), { takesMs: 20_000 });
  await vi.advanceTimersByTimeAsync(5000);
  for (let second = 0; second < 120; second++) {
    await add(`z${second}`, { takesMs: 50 });
    await vi.advanceTimersByTimeAsync(1000);
    expect(ended).toContain(`z${second}`);
  }
  expect(ended).toEqual(expect.arrayContaining(heavy));
});

test("small steps pass large ones on the main thread, and another account's large one waits for one", async () => {
  const order = [];
  const step = (name, data) => onBehalfOf(name[0], () => onMainThread(data, () => order.push(name)));
  const large = { results: [{ value: "x".repeat(2 ** 21) }] };
  const steps = [...["a1", "a2", "a3", "a4", "b1"].map((name) => step(name, large)), step("c1", { text: "small" })];
  await vi.runAllTimersAsync();
  await Promise.all(steps);
  expect(order.filter((name) => name !== "b1")).toEqual(["c1", "a1", "a2", "a3", "a4"]);
  expect(order.indexOf("b1")).toBeLessThan(order.indexOf("a3"));
});

test("a full cache drops the oldest of the account that holds the most", () => {
  const cache = new FairCache(100);
  cache.set("b", "key", "b's", 10);
  for (let at = 0; at < 50; at++) cache.set("a", `key${at}`, at, 10);
  const kept = [cache.get("b", "key"), cache.get("a", "key"), cache.get("a", "key40"), cache.get("a", "key41")];
  expect(kept).toEqual(["b's", undefined, undefined, 41]);
});
