import { setImmediate as nextTurn } from "node:timers/promises";
import { afterEach, expect, test } from "vitest";
import { BodyAllowance } from "./large-bodies.ts";

const MIB = 1024 * 1024;
const bodies = [];
afterEach(() => {
  for (const { allowance } of bodies.splice(0)) allowance.release();
});

async function read(account, mebibytes, signal = new AbortController().signal) {
  const body = { allowance: new BodyAllowance(), state: "waiting" };
  bodies.push(body);
  body.allowance.grownTo(mebibytes * MIB, { account, signal }).then(
    () => Object.assign(body, { state: "reading" }),
    () => Object.assign(body, { state: "aborted" }),
  );
  await nextTurn();
  return body;
}

const many = (count, account, mebibytes) => Promise.all(Array.from({ length: count }, () => read(account, mebibytes)));
const reading = (some) => some.filter(({ state }) => state === "reading").length;

test("an account reads 7 of the largest bodies and 16 large ones at once, and any number of small ones", async () => {
  const [largest, large, small] = [await many(10, "a", 12), await many(10, "a", 3), await many(50, "a", 2)];
  expect([largest, large, small].map(reading)).toEqual([7, 6, 50]);
});

test("six accounts whose bodies stall hold up none of a seventh", async () => {
  for (const account of "acdefg") await many(10, account, 12);
  expect(reading([await read("b", 3), await read("b", 25)])).toBe(2);
});

test("a waiting body ends with its task, and a freed place goes to the next", async () => {
  const [first] = await many(7, "a", 20);
  const task = new AbortController();
  const [cancelled, next] = [await read("a", 20, task.signal), await read("a", 20)];
  task.abort();
  await nextTurn();
  expect([cancelled.state, next.state]).toEqual(["aborted", "waiting"]);
  first.allowance.release();
  await nextTurn();
  expect(next.state).toBe("reading");
});
