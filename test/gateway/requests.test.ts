import { expect, test } from "vitest";
import { balanceOf, PAGE, submit, useGateway } from "./setup.ts";

const gateway = useGateway();
const page = JSON.stringify(PAGE);

test.each([
  ["malformed JSON", '{"url": "hunter2', 400, "invalid_json", "not valid JSON"],
  ["bytes that are not UTF-8", new Uint8Array([0x7b, 0xe9, 0x7d]), 400, "invalid_json", "UTF-8"],
  ["an unknown field", { ...PAGE, porxy: "hunter2" }, 400, "invalid_request", "porxy: unknown field"],
  [
    "a nested unknown field",
    { ...PAGE, waitFor: { selector: "a" } },
    400,
    "invalid_request",
    "waitFor.selector: unknown",
  ],
  [
    "an unknown field in a proxy",
    { ...PAGE, proxy: { server: "a:1", pass: "hunter2" } },
    400,
    "invalid_request",
    "proxy.pass",
  ],
  [
    "a proxy without a port",
    { ...PAGE, proxy: "me:hunter2@host" },
    400,
    "invalid_request",
    "proxy: the port is missing",
  ],
  ["a wrong type", { ...PAGE, timeoutMs: "5" }, 400, "invalid_request", "timeoutMs: expected number"],
  ["an unknown action", { ...PAGE, actions: [{ type: "klick" }] }, 400, "invalid_request", "actions[0].type"],
  ["a header with a line break", { ...PAGE, headers: { a: "hunter2\r\nb: c" } }, 400, "invalid_request", "headers.a"],
  ["no page", {}, 400, "invalid_request", "one of url, html or macro"],
  ["a list", [], 400, "invalid_request", "body: expected object"],
  ["a file URL", { url: "file:///etc/hostname" }, 400, "invalid_request", "url: only the schemes http and https"],
  ["a URL without a scheme", { url: "site.example" }, 400, "invalid_request", "url: must be an absolute"],
  ["a long URL", { url: PAGE.url + "a".repeat(8192) }, 400, "invalid_request", "8192"],
  ["deep nesting", `{"metadata":${"[".repeat(100_000)}`, 400, "invalid_request", "depth limit of 32"],
  ["an oversized body", { html: "a".repeat(5 * 2 ** 20) }, 413, "too_large", "5 MiB"],
  ["an unknown pool", { ...PAGE, pool: "nowhere" }, 400, "unsupported", "nowhere"],
])("%s is refused by name and costs nothing", async (_, body, status, code, words) => {
  const account = await gateway.account({ credits: 10 });
  const answer = await account.post("/v1/tasks", body);
  expect(answer.status).toBe(status);
  expect(answer.body.error).toMatchObject({
    code,
    message: expect.stringContaining(words),
    requestId: answer.headers.get("x-request-id"),
  });
  expect(JSON.stringify(answer.body)).not.toContain("hunter2");
  expect(await balanceOf(account)).toBe(10);
});

test.each([
  ["UTF-8 with a mark", Buffer.from(`\ufeff${page}\r\n`)],
  ["UTF-16 with a mark", Buffer.from(`\ufeff${page}`, "utf16le")],
  ["UTF-16, big-endian", Buffer.from(`\ufeff${page}`, "utf16le").swap16()],
])("a body saved as %s is read", async (_, bytes) => {
  const account = await gateway.account();
  expect((await account.post("/v1/tasks", bytes)).body).toMatchObject(PAGE);
});

test("a key works in each of its three headers, and nothing else does", async () => {
  const { key, id } = await gateway.account();
  const anyone = gateway.stack.client();
  for (const headers of [{ authorization: `bearer ${key}` }, { "x-api-key": key }, { apikey: key }]) {
    const answer = await anyone.get("/v1/account", headers);
    expect(answer.body.id).toBe(id);
    expect(answer.headers.get("x-ratelimit-limit")).toBe("1000000");
  }
  expect((await anyone.get("/v1/account")).status).toBe(401);
  expect((await anyone.get("/v1/account", { apikey: `${key}0` })).status).toBe(401);
  expect((await gateway.admin.get("/v1/account")).status).toBe(401);
  expect((await gateway.stack.client(key).get("/v1/admin/audit")).status).toBe(401);
});

test("another account's task is as missing as one that never was", async () => {
  const [owner, stranger] = [await gateway.account(), await gateway.account()];
  const id = await submit(owner);
  const missing = (await stranger.get("/v1/tasks/task_none")).body.error.message;
  for (const answer of [await stranger.get(`/v1/tasks/${id}`), await stranger.delete(`/v1/tasks/${id}`)]) {
    expect([answer.status, answer.body.error.message]).toEqual([404, missing]);
  }
  expect((await owner.get(`/v1/tasks/${id}`)).body.status).toBe("queued");
});

test("metadata comes back as it was sent, and a login in the URL does not", async () => {
  const account = await gateway.account();
  const metadata = { text: "'); DROP TABLE tasks; -- \u0000 \ud800 \u0001", list: [1.5, null, true] };
  const id = await submit(account, { url: "https://me:hunter2@site.example/", metadata });
  expect((await account.get(`/v1/tasks/${id}`)).body).toMatchObject({ url: "https://site.example/", metadata });
});

test("ready follows the nodes, and health does not", async () => {
  const anyone = gateway.stack.client();
  const notReady = await anyone.get("/ready");
  expect([notReady.status, notReady.headers.get("retry-after"), (await anyone.get("/health")).status]).toEqual([
    503,
    "1",
    200,
  ]);
  await gateway.node({ slots: { browser: 1 } });
  expect((await anyone.get("/ready")).status).toBe(200);
});
