import { expect, test } from "vitest";
import { filterPipe, type PageEvent } from "./pipe-filter.ts";

const event = (method: string, params: object, sessionId = "A1") => ({ method, params, sessionId });

/** Sends the messages in chunks of `size`, and drops the events of the session MUTED. */
function filter(messages: object[], size: number) {
  const passed: Buffer[] = [];
  const seen: PageEvent[] = [];
  const push = filterPipe(
    (piece) => passed.push(piece),
    (one) => seen.push(one) > 0 && one.sessionId !== "MUTED",
  );
  const wire = Buffer.from(messages.map((message) => `${JSON.stringify(message)}\0`).join(""));
  for (let at = 0; at < wire.length; at += size) push(wire.subarray(at, at + size));
  const texts = Buffer.concat(passed).toString().split("\0").slice(0, -1);
  return { seen, messages: texts.map((text) => JSON.parse(text)) };
}

test.for([61, 65_536, 2 ** 24])("cuts a page's long strings and nothing else, in chunks of %i", (size) => {
  const long = (start: number) => "x".repeat(start) + '"\\\u0001'.repeat(30_000);
  const whole = [{ id: 1, result: { data: long(0) } }, event("Fetch.requestPaused", { body: long(0) })];
  // The cut falls on every place of an escape.
  const logs = Array.from({ length: 10 }, (_, start) => event("Runtime.consoleAPICalled", { text: long(start), n: 1 }));
  const small = event("Log.entryAdded", { text: "short" });
  const { messages, seen } = filter([...whole, event("Log.entryAdded", {}, "MUTED"), small, ...logs], size);

  expect(messages.slice(0, 3)).toEqual([...whole, small]);
  expect(messages).toHaveLength(13);
  for (const [start, { params }] of messages.slice(3).entries()) {
    expect(params).toEqual({ text: long(start).slice(0, params.text.length), n: 1 });
    expect(JSON.stringify(params.text).length).toBeCloseTo(16_384, -2);
  }
  expect(seen.at(-1)).toMatchObject({ kind: "console", sessionId: "A1", bytes: JSON.stringify(logs[9]).length + 1 });
});

test("drops an event that no cut makes small, and counts it all the same", () => {
  const after = { id: 2, result: {} };
  const { messages, seen } = filter(
    [event("Runtime.consoleAPICalled", { args: Array(1e6).fill("word") }), after],
    65_536,
  );
  expect(messages).toEqual([after]);
  expect(seen).toMatchObject([{ sessionId: "A1", bytes: expect.closeTo(7e6, -3) }]);
});
