import { expect, test } from "vitest";
import { bodyOf } from "../support/client.ts";
import { until } from "../support/until.ts";
import { allItems, balanceOf, submit, useGateway } from "./setup.ts";

const gateway = useGateway();
const settings = async (patch: object) => bodyOf(await gateway.admin.patch("/v1/admin/settings", patch));

async function obligingNode() {
  let serial = 0;
  const node = await gateway.node({
    slots: { http: 20 },
    onTask: (task) => node.succeed(task, { html: `run ${++serial}` }),
  });
  return node;
}

test("a batch of 1,000 http tasks ends with exact counts and an exact balance", async () => {
  let serial = 0;
  const node = await gateway.node({
    slots: { http: 20 },
    onTask: (task) => (++serial % 10 ? node.succeed(task) : node.fail(task)),
  });
  const account = await gateway.account({ credits: 1000, limits: { concurrency: 20 } });
  const tasks = Array.from({ length: 1000 }, (_, at) =>
    gateway.task({ mode: "http", metadata: { at, pad: "é".repeat(1500) } }),
  );
  const key = { "idempotency-key": "nightly" };
  const { status, body: batch } = await account.post("/v1/batches", { tasks }, key);
  expect([status, new Set(batch.taskIds).size]).toEqual([202, 1000]);
  expect((await account.post("/v1/batches", { tasks }, key)).body).toEqual(batch);
  const ended = await until(
    async () => {
      const { body } = await account.get(`/v1/batches/${batch.id}`);
      return body.finishedAt && body;
    },
    { intervalMs: 300, timeoutMs: 110_000 },
  );
  expect(ended).toMatchObject({ total: 1000, credits: 900, counts: { succeeded: 900, failed: 100, cancelled: 0 } });
  expect(await balanceOf(account)).toBe(100);
  expect((await account.get(`/v1/tasks/${batch.taskIds[617]}`)).body.metadata.at).toBe(617);
  expect((await (await gateway.account()).get(`/v1/batches/${batch.id}`)).status).toBe(404);
});

test("a batch that is uncovered, too long or has one bad task takes nothing", async () => {
  await gateway.node();
  const account = await gateway.account({ credits: 14 });
  const send = async (...tasks: object[]) => (await account.post("/v1/batches", { tasks })).body.error;
  const task = gateway.task();
  expect(await send(task, task, task)).toMatchObject({
    code: "insufficient_credits",
    details: { required: 15, balance: 14 },
  });
  expect((await send(task, { url: "nonsense" })).message).toContain("tasks[1].url");
  expect((await send(...Array(1001).fill(task))).message).toContain("1000");
  expect((await send({ url: task.url }, gateway.task({ engine: "firefox" }))).code).toBe("unsupported");
  expect((await account.get("/v1/account")).body).toMatchObject({ balance: 14, active: { queued: 0, running: 0 } });
  expect(await allItems(account, "/v1/tasks")).toEqual([]);
});

test("an auto task is charged for the mode that answered", async () => {
  const node = await gateway.node();
  const account = await gateway.account({ credits: 100 });
  const plain = await submit(account, gateway.task({ mode: "auto" }));
  await node.succeed(await node.nextTask());
  expect(await account.wait(plain)).toMatchObject({ mode: "http", credits: 1 });

  const shell = await submit(account, gateway.task({ mode: "auto" }));
  await node.report(await node.nextTask(), { status: "escalated" });
  const second = await node.nextTask();
  expect(second).toMatchObject({ run: "browser", engine: "chromium" });
  await node.succeed(second);
  expect(await account.wait(shell)).toMatchObject({ mode: "browser", credits: 5, attempts: 1 });
  expect(await balanceOf(account)).toBe(94);

  for (const fields of [{ outputs: ["screenshot"] }, { method: "POST" }]) {
    await submit(account, gateway.task({ mode: "auto", ...fields }));
    expect((await node.nextTask()).run).toBe("browser");
  }
});

test("maxAgeMs gives the account's own earlier result for free, and nobody else's", async () => {
  await obligingNode();
  const [account, stranger] = [await gateway.account({ credits: 10 }), await gateway.account()];
  const recent = gateway.task({ maxAgeMs: 600_000 });
  const first = await account.run(gateway.task());
  expect(await account.run({ ...recent, locale: "de-DE" })).toMatchObject({ cached: false, credits: 5 });
  expect(await stranger.run(recent)).toMatchObject({ cached: false, credits: 5 });

  const hit = await account.post("/v1/tasks", { ...recent, metadata: "again" });
  expect(hit).toMatchObject({
    status: 200,
    body: { cached: true, credits: 0, mode: "browser", metadata: "again", result: first.result },
  });
  expect((await account.get(`/v1/tasks/${hit.body.id}`)).body.result).toEqual(first.result);
  expect((await account.post("/v1/tasks", { ...recent, maxAgeMs: 1 })).status).toBe(402);
  await account.delete(`/v1/tasks/${first.id}`);
  expect((await account.post("/v1/tasks", recent)).status).toBe(402);
});

test("the most specific domain sets the price, and a denied one is refused", async () => {
  await obligingNode();
  const account = await gateway.account();
  const changed = await settings({
    prices: { http: 2 },
    domainPrices: { "Shop.Example": { browser: 20, http: 7 }, "*.free.shop.example": { browser: 0 } },
    deniedDomains: ["*.Bänk.example"],
  });
  expect(changed).toMatchObject({ prices: { http: 2, browser: 5 }, deniedDomains: ["xn--bnk-qla.example"] });
  const price = async (host: string, mode: string) =>
    (await account.run(gateway.task({ url: `http://${host}/`, mode }))).credits;
  expect(await price("myshop.example", "http")).toBe(2);
  expect(await price("www.shop.example.", "browser")).toBe(20);
  expect(await price("a.free.shop.example", "browser")).toBe(0);
  expect(await price("a.free.shop.example", "http")).toBe(7);
  const denied = await account.post("/v1/tasks", gateway.task({ url: "https://www.BÄNK.example./" }));
  expect([denied.status, denied.body.error.code]).toEqual([403, "target_denied"]);
  expect((await gateway.admin.patch("/v1/admin/settings", { deniedDomains: ["https://a.example/"] })).status).toBe(400);
});
