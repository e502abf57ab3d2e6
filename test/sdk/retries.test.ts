// A scripted fetch and a fake clock, for what a real gateway cannot be made to do on cue.
import { inspect } from "node:util";
import { afterEach, beforeEach, expect, it, vi } from "vitest";
import { ConnectionError, Foxgate, RateLimitError } from "../../sdk/index.ts";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const PAGE = { url: "https://site.example/" };
const ok =
  (body: object = { id: "x", status: "succeeded" }) =>
  () =>
    Response.json(body);
const refusal =
  (status: number, code: string, headers = {}) =>
  () =>
    Response.json({ error: { code, message: code, details: {} } }, { status, headers });
const broken = (code: string) => () => {
  throw new TypeError("fetch failed", { cause: Object.assign(new Error(), { code }) });
};
const silent = ({ signal }) =>
  new Promise((_, reject) => signal.addEventListener("abort", () => reject(signal.reason)));
const cutShort = () => new Response(new ReadableStream({ pull: (stream) => stream.error(new Error("terminated")) }));

/** The last answer repeats. */
function scripted(answers, options = {}) {
  const calls = [];
  const fetch = async (url, init) => {
    calls.push({ url, at: Date.now(), headers: new Headers(init.headers) });
    return answers[Math.min(calls.length, answers.length) - 1](init);
  };
  return {
    calls,
    foxgate: new Foxgate({ url: "https://gateway.example/api/", apiKey: "fg_secret", fetch, ...options }),
  };
}

async function settled(call: Promise<unknown>) {
  const outcome = call.catch((error) => error);
  await vi.runAllTimersAsync();
  return outcome;
}

it.each([
  ["a task", (foxgate) => foxgate.run(PAGE)],
  ["a batch", (foxgate) => foxgate.batches.create([PAGE])],
  ["a session", (foxgate) => foxgate.sessions.create()],
  ["actions", (foxgate) => foxgate.sessions.act("sess_1", [{ type: "reload" }])],
])("%s keeps one idempotency key across retries, and the next call gets another", async (_, call) => {
  const proxyPage = () => new Response("<h1>Bad gateway</h1>", { status: 502 });
  const { foxgate, calls } = scripted([broken("ECONNRESET"), cutShort, proxyPage, refusal(503, "no_capacity"), ok()]);
  expect(await settled(call(foxgate))).not.toBeInstanceOf(Error);
  await settled(call(foxgate));
  const keys = calls.map(({ headers }) => headers.get("idempotency-key"));
  expect(keys.slice(0, 5)).toEqual(Array(5).fill(keys[0]));
  expect(keys[5]).not.toBe(keys[0]);
});

it.each([
  ["minting a key", (foxgate) => foxgate.keys.create()],
  ["rotating a key", (foxgate) => foxgate.keys.rotate("key_1")],
  ["cancelling a task", (foxgate) => foxgate.tasks.cancel("task_1")],
  ["creating an account", (foxgate) => foxgate.admin.accounts.create({ name: "A" })],
  ["a bare POST", (foxgate) => foxgate.request("POST", "/v1/tasks", { body: PAGE })],
])("%s is sent again only when it was surely not carried out", async (_, call) => {
  for (const unsure of [
    broken("ECONNRESET"),
    cutShort,
    silent,
    refusal(500, "internal_error"),
    refusal(503, "no_capacity"),
  ]) {
    const { foxgate, calls } = scripted([unsure, ok()]);
    expect(await settled(call(foxgate))).toBeInstanceOf(Error);
    expect(calls).toHaveLength(1);
  }
  const { foxgate } = scripted([broken("ECONNREFUSED"), refusal(429, "rate_limited"), ok()]);
  expect(await settled(call(foxgate))).toMatchObject({ id: "x" });
});

it("waits as long as Retry-After says, in seconds or as a date", async () => {
  const inAMinute = new Date(Date.now() + 60_000).toUTCString();
  const limited = (after) => refusal(429, "rate_limited", { "retry-after": after });
  const { foxgate, calls } = scripted([limited("7"), limited(inAMinute), ok()]);
  await settled(foxgate.account.get());
  expect(calls[1].at - calls[0].at).toBeGreaterThanOrEqual(7000);
  expect(calls[2].at).toBeGreaterThanOrEqual(Date.parse(inAMinute));
});

it("gives up after maxRetries, and at once on a wait of an hour or a browser's failure", async () => {
  const down = scripted([broken("ECONNREFUSED")], { maxRetries: 3 });
  expect(await settled(down.foxgate.account.get())).toBeInstanceOf(ConnectionError);
  expect(down.calls).toHaveLength(4);

  const limited = scripted([refusal(429, "rate_limited", { "retry-after": "3600" }), ok()]);
  const error = await settled(limited.foxgate.account.get());
  expect(error).toBeInstanceOf(RateLimitError);
  expect(error.retryAfterMs).toBe(3_600_000);

  const unopened = scripted([refusal(502, "navigation_failed"), ok()]);
  expect(await settled(unopened.foxgate.sessions.create(PAGE))).toMatchObject({ code: "navigation_failed" });
});

it("names the paid task when run loses the gateway", async () => {
  const { foxgate } = scripted([ok({ id: "task_1", status: "queued" }), broken("ECONNREFUSED")]);
  expect(await settled(foxgate.run(PAGE))).toMatchObject({ code: "connection_failed", details: { taskId: "task_1" } });
});

it("names the paid batch when batches.run loses the gateway", async () => {
  const { foxgate } = scripted([ok({ id: "batch_1", taskIds: ["task_1"] }), broken("ECONNREFUSED")]);
  const error = await settled(foxgate.batches.run([PAGE]).next());
  expect(error).toMatchObject({ code: "connection_failed", details: { batchId: "batch_1" } });
});

it("asks again for long actions before Node's fetch would give up, even with no retries", async () => {
  const { foxgate, calls } = scripted([silent, silent, ok({ results: ["done"] })], { maxRetries: 0 });
  const wait = { type: "wait", ms: 290_000 };
  expect(await settled(foxgate.sessions.act("sess_1", [wait, wait]))).toEqual(["done"]);
  expect(calls[1].at - calls[0].at).toBeLessThan(300_000);
  expect(calls[2].headers.get("idempotency-key")).toBe(calls[0].headers.get("idempotency-key"));
});

it.each([
  ["an answer", silent],
  ["a retry", refusal(429, "rate_limited", { "retry-after": "60" })],
])("an abort ends the wait for %s with its reason", async (_, answer) => {
  const { foxgate, calls } = scripted([answer]);
  const stop = new AbortController();
  setTimeout(() => stop.abort("enough"), 1000);
  expect(await settled(foxgate.keys.list({}, { signal: stop.signal }))).toBe("enough");
  expect(await settled(foxgate.run(PAGE, { signal: stop.signal }))).toBe("enough");
  expect(calls).toHaveLength(1);
});

it("says when the answer is not a gateway's", async () => {
  const moved = scripted([() => Response.redirect("https://other.example/", 301)]);
  expect((await settled(moved.foxgate.run(PAGE))).message).toContain("redirect to https://other.example/");
  const page = scripted([() => new Response("<html>")]);
  expect(await settled(page.foxgate.account.get())).toMatchObject({ code: "bad_response", status: 200 });
});

it("keeps ids inside their segment, and the key out of logs and downloads", async () => {
  const { foxgate, calls } = scripted([ok()], { headers: { "x-team": "a" } });
  await foxgate.profiles.get("a/b?c");
  await foxgate.download({ url: "https://files.example/shot" });
  expect(calls.map(({ url, headers }) => [url, Object.fromEntries(headers)])).toEqual([
    ["https://gateway.example/api/v1/profiles/a%2Fb%3Fc", { authorization: "Bearer fg_secret", "x-team": "a" }],
    ["https://files.example/shot", {}],
  ]);
  for (const id of ["", "..", undefined]) await expect(foxgate.tasks.get(id)).rejects.toThrow("is not an id");
  expect(inspect(foxgate, { depth: 9, showHidden: true })).not.toContain("fg_secret");
  expect(() => new Foxgate({ url: undefined })).toThrow(/url must be/);
});
