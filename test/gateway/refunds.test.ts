import { expect, test } from "vitest";
import { bodyOf } from "../support/client.ts";
import { until } from "../support/until.ts";
import { allItems, balanceOf, submit, useGateway } from "./setup.ts";

const gateway = useGateway();
const settings = async (patch: object) => bodyOf(await gateway.admin.patch("/v1/admin/settings", patch));
const failure = (code: string, loaded: boolean, details = {}) => ({
  status: "failed",
  error: { code, message: "It failed.", details },
  loaded,
});

test("of 520 tasks that fail after their page has loaded, 500 are refunded and the rest say why not", async () => {
  const node = await gateway.node({
    slots: { browser: 10 },
    onTask: (task) => node.report(task, failure("action_failed", true)),
  });
  const account = await gateway.account({ credits: 3000 });
  const { id } = bodyOf(await account.post("/v1/batches", { tasks: Array(520).fill(gateway.task()) }));
  await until(async () => (await account.get(`/v1/batches/${id}`)).body.finishedAt, {
    timeoutMs: 110_000,
    intervalMs: 300,
  });
  const kept = (await allItems(account, "/v1/tasks?limit=1000")).filter(({ credits }) => credits > 0);
  expect(kept).toHaveLength(20);
  expect(kept[0]).toMatchObject({
    status: "failed",
    credits: 5,
    refundDenied: expect.stringContaining("maxRefundsPerDay"),
  });
  expect(kept[0].error.message).toMatch(/^It failed. .*maxRefundsPerDay/);
  expect((await account.get("/v1/account")).body).toMatchObject({ balance: 2900, refundsToday: 500 });
  expect((await account.get("/v1/usage?groupBy=mode")).body.items).toMatchObject([{ failed: 520, credits: 100 }]);
});

test("past the limit, our faults, unreachable sites, challenges and pages that never loaded are still refunded", async () => {
  const node = await gateway.node();
  const account = await gateway.account({ credits: 100, limits: { maxRefundsPerDay: 0 } });
  const cases: [ReturnType<typeof failure>, number][] = [
    [failure("browser_crashed", true), 0],
    [failure("node_lost", true), 0],
    [failure("blocked", true), 0],
    [failure("navigation_failed", true), 0],
    [failure("navigation_failed", true, { index: 0 }), 0],
    [failure("timeout", false), 0],
    [failure("navigation_failed", true, { index: 1 }), 5],
    [failure("timeout", true), 5],
    [failure("resource_limit", true), 5],
  ];
  for (const [outcome, credits] of cases) {
    const id = await submit(account, gateway.task({ retry: false }));
    await node.report(await node.nextTask(), outcome);
    const task = await account.wait(id);
    expect([task.credits, "refundDenied" in task], JSON.stringify(outcome)).toEqual([credits, credits > 0]);
  }
  expect((await account.get("/v1/account")).body).toMatchObject({ balance: 85, refundsToday: 0 });
});

test("a cancellation counts once the page has loaded, and the count starts again the next day", async () => {
  const node = await gateway.node();
  const account = await gateway.account({ credits: 100, limits: { maxRefundsPerDay: 1 } });
  async function cancelled(loaded: boolean) {
    const id = await submit(account, gateway.task());
    const task = await node.nextTask();
    if (loaded) await node.load(task);
    return bodyOf(await account.delete(`/v1/tasks/${id}`));
  }
  const tasks = [await cancelled(false), await cancelled(true), await cancelled(true), await cancelled(false)];
  expect(tasks.map(({ credits }) => credits)).toEqual([0, 0, 5, 0]);
  expect(tasks[2]).toMatchObject({ status: "cancelled", refundDenied: expect.stringContaining("maxRefundsPerDay") });
  await gateway.stack.bindings.DB.prepare("UPDATE accounts SET refundDay = refundDay - 1").run();
  expect([(await cancelled(true)).credits, await balanceOf(account)]).toEqual([0, 95]);
});

test("the dearest domain that a task names sets its price, and history has it", async () => {
  await settings({ domainPrices: { "dear.example": { browser: 50 }, "google.com": { browser: 20 } } });
  await gateway.node({ slots: { browser: 0 } });
  const account = await gateway.account();
  const dear = "https://www.dear.example/a";
  const html = { url: undefined, html: "<p>" };
  const cases: [object, number, string | null][] = [
    [{ ...html, actions: [{ type: "navigate", url: "https://me:secret@www.dear.example/a" }] }, 50, dear],
    [
      {
        ...html,
        actions: [
          { type: "newTab", url: "https://cheap.example/" },
          { type: "request", url: dear },
        ],
      },
      50,
      dear,
    ],
    [{ actions: [{ type: "newTab" }, { type: "newTab", url: dear }] }, 50, gateway.task().url],
    [{ url: dear, actions: [{ type: "navigate", url: "https://cheap.example/" }] }, 50, dear],
    [{ actions: [{ type: "navigate", macro: "@google_search", query: "tides" }] }, 20, gateway.task().url],
    [{ ...html, actions: [{ type: "title" }] }, 5, null],
  ];
  for (const [fields, credits, url] of cases)
    expect((await account.post("/v1/tasks", gateway.task(fields))).body).toMatchObject({ credits, url });
  expect(await allItems(account, "/v1/tasks?host=www.dear.example")).toHaveLength(4);
});

test("a session's price rises with the dearest domain that its actions name", async () => {
  await settings({ domainPrices: { "dear.example": { session: 50 }, "dearer.example": { session: 500 } } });
  const node = await gateway.node();
  const account = await gateway.account({ credits: 100 });
  const opening = account.post("/v1/sessions", { pool: gateway.pool });
  await node.reply(await node.next("call"), null);
  const { id } = bodyOf(await opening);
  const go = (host: string) =>
    account.post(`/v1/sessions/${id}/actions`, { actions: [{ type: "navigate", url: `https://${host}/` }] });
  for (const host of ["dear.example", "dear.example", "cheap.example"]) {
    const answer = go(host);
    await node.reply(await node.next("call"), { results: [] });
    expect([(await answer).status, await balanceOf(account)]).toEqual([200, 50]);
  }
  expect((await go("dearer.example")).body.error).toMatchObject({
    code: "insufficient_credits",
    details: { required: 450 },
  });
  await node.report({ jobId: id }, { status: "closed", reason: "idle", durationMs: 1 });
  expect((await account.get("/v1/usage?groupBy=host")).body.items).toMatchObject([
    { group: "dear.example", credits: 50 },
  ]);
  expect(await balanceOf(account)).toBe(50);
});
