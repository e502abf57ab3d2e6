import { setImmediate as nextTurn } from "node:timers/promises";
import { afterEach, expect, test } from "vitest";
import { BodyAllowance } from "./large-bodies.ts";

const MIB = 1024 * 1024;
const bodies = [];
afterEach(() => {
  for (const { allowance } of bodies.splice(0)) allowance.release();
});

async function read(mebibytes, signal = new AbortController().signal) {
  const body = { allowance: new BodyAllowance(), state: "waiting" };
  bodies.push(body);
  body.allowance.grownTo(mebibytes * MIB, signal).then(
    () => Object.assign(body, { state: "reading" }),
    () => Object.assign(body, { state: "aborted" }),
  );
  await nextTurn();
  return body;
}

const sixAtTheFront = () => Promise.all(Array.from({ length: 6 }, () => read(24)));

test("six stalled bodies hold up no other of the largest size", async () => {
  await sixAtTheFront();
  expect(await read(25)).toMatchObject({ state: "reading" });
});

test("once the shared memory is used, only small bodies and those at the front read on", async () => {
  const front = await sixAtTheFront();
  const behind = [await read(20), await read(20), await read(3), await read(2)];
  expect(front.map(({ state }) => state)).toEqual(Array(6).fill("reading"));
  expect(behind.map(({ state }) => state)).toEqual(["reading", "waiting", "waiting", "reading"]);
  await front[5].allowance.grownTo(25 * MIB, new AbortController().signal);
  front[0].allowance.release();
  await nextTurn();
  expect(behind.map(({ state }) => state)).toEqual(Array(4).fill("reading"));
});

test("a waiting body ends with its task, and its memory goes to the next", async () => {
  await sixAtTheFront();
  const task = new AbortController();
  const [, cancelled, next] = [await read(20), await read(20, task.signal), await read(3)];
  task.abort();
  await nextTurn();
  expect([cancelled.state, next.state]).toEqual(["aborted", "waiting"]);
  cancelled.allowance.release();
  await nextTurn();
  expect(next.state).toBe("reading");
});
