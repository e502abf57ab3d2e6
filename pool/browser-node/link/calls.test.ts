import { pino } from "pino";
import { expect, test } from "vitest";
import { Calls } from "./calls.ts";

function setUp(limits = { calls: 100, bytes: 10_000 }) {
  let runs = 0;
  const calls = new Calls(async () => ({ inline: `${++runs}`.padEnd(1000) }), pino({ enabled: false }), limits);
  const answer = async (callId, operation = "actions") => {
    const reply = await calls.answer({ callId, operation });
    return reply.ok ? Number(reply.value.inline) : reply.error.message;
  };
  return { answer, runs: () => runs };
}

test("a call that is running or finished gets the first reply, and live calls are not remembered", async () => {
  const { answer } = setUp();
  expect([...(await Promise.all([answer("a"), answer("a")])), await answer("a")]).toEqual([1, 1, 1]);
  expect([await answer("b", "live"), await answer("b", "live")]).toEqual([2, 3]);
});

test("a call whose reply made room for others still does not run again", async () => {
  const { answer, runs } = setUp({ calls: 100, bytes: 3000 });
  for (const id of ["a", "b", "c"]) await answer(id);
  expect([await answer("a"), await answer("c"), runs()]).toEqual([expect.stringContaining("run already"), 3, 3]);
});
