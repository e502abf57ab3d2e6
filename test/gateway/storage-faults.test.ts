import { afterAll, beforeAll, expect, test } from "vitest";
import { type FakeNode, startFakeNode } from "../support/fake-node.ts";
import { type Fault, type ProbedGateway, startProbedGateway } from "../support/probed-gateway.ts";
import { type Site, startSite } from "../support/site.ts";
import { until } from "../support/until.ts";
import { allItems, balanceOf } from "./setup.ts";

let gateway: ProbedGateway;
let node: FakeNode;
let receiver: Site;

/** As a real node does, it tries each request again until the answer is final. */
const insist = (send: () => Promise<number>) => until(async () => (await send()) < 500);

async function work(task) {
  const spec = await until(() => node.read(task));
  if (spec.html.startsWith("fail")) return insist(() => node.fail(task));
  await insist(() => node.upload(task, "result", JSON.stringify({ html: "done" })));
  await insist(() => node.report(task, { status: "succeeded", result: { blob: "result" } }));
}

beforeAll(async () => {
  gateway = await startProbedGateway({ FOXGATE_WEBHOOK_RETRY_MS: "50" });
  receiver = await startSite({ "*": { status: 204 } });
  node = await startFakeNode(gateway, { slots: { browser: 50 }, onTask: work });
});
afterAll(async () => {
  await node?.stop();
  await Promise.all([gateway?.stop(), receiver?.stop()]);
});

const STEPS = {
  "reading the key": "^d1 .*FROM keys k JOIN",
  "the rate limit": "^LIMITERS.take",
  "the reservation": "^POOLS.reserveTasks",
  "storing a blob": "^r2.put",
  "the admission batch": "^d1 INSERT INTO tasks",
  "starting the task": "^POOLS.watchTask",
  "reading a blob": "^r2.get",
  "checking the lease": "^POOLS.checkLease",
  "the callback": "^POOLS.report",
  "the settlement batch": "^d1 .*RETURNING",
  "waking the courier": "^COURIERS.wake",
  "recording a delivery": "^d1 UPDATE deliveries",
};

const WAYS: Omit<Fault, "match">[] = [
  { times: 1 },
  { times: 1, after: true },
  { times: 2, after: true, passing: true },
];

test("whichever step fails, before or after taking effect, no task or credit is lost", async () => {
  const runs = [];
  for (const [step, match] of Object.entries(STEPS)) {
    for (const [at, way] of WAYS.entries()) {
      const name = `${step} ${JSON.stringify(way)}`;
      const account = await gateway.createAccount({ credits: 100 });
      await account.post("/v1/webhooks", { url: `${receiver.url}/${account.id}` });
      // Too large for a message, so that R2 is on the path. One way in three ends in a refund.
      const html = `${at === 1 ? "fail" : "pass"} ${"x".repeat(100_000)}`;
      await gateway.probe({ match, ...way });
      const answers = [];
      for (let count = 0; count < way.times; count++)
        answers.push(await account.post("/v1/tasks?waitMs=20000", { html }));
      await until(async () => (await gateway.faultsLeft()) < way.times);
      await gateway.probe();
      runs.push({ name, account, answers });
    }
  }

  for (const { name, account, answers } of runs) {
    const tasks = await until(async () => {
      const items = await allItems(account, "/v1/tasks");
      return items.every((task) => task.finishedAt) && items;
    });
    const acknowledged = new Set(answers.map(({ body }) => body.id));
    for (const { body } of answers.filter(({ status }) => status < 300)) {
      expect(tasks.find((task) => task.id === body.id).status, name).toMatch(/succeeded|failed/);
    }
    const paidFor = tasks.filter((task) => task.credits > 0);
    expect(
      paidFor.filter((task) => !acknowledged.has(task.id)),
      `${name}: charged without being told`,
    ).toEqual([]);
    expect(await balanceOf(account), name).toBe(100 - 5 * paidFor.length);
    for (const task of paidFor) expect((await account.wait(task.id)).result, name).toEqual({ html: "done" });
    for (const task of tasks) await until(() => receiver.requests.some(({ body }) => body.includes(task.id)));
  }
  expect((await gateway.admin.get("/v1/admin/audit")).body).toEqual({ ok: true, problems: [] });
}, 300_000);

test("with an Idempotency-Key, a caller that was told to try again gets the task that was recorded", async () => {
  const account = await gateway.createAccount({ credits: 100 });
  const send = () => account.post("/v1/tasks?waitMs=20000", { html: "pass" }, { "idempotency-key": "k" });
  await gateway.probe(
    { match: STEPS["the admission batch"], times: 1, after: true },
    { match: "^d1 SELECT . FROM tasks WHERE", times: 2 },
  );
  expect((await send()).status).toBeGreaterThanOrEqual(500);
  expect((await send()).body).toMatchObject({ status: "succeeded", credits: 5 });
  expect(await balanceOf(account)).toBe(95);
});

test("without one, a task that was recorded after all is cancelled and refunded", async () => {
  const account = await gateway.createAccount({ credits: 100 });
  await gateway.probe(
    { match: STEPS["the admission batch"], times: 1, after: true },
    { match: "^d1 SELECT 1 FROM tasks", times: 1 },
  );
  expect((await account.post("/v1/tasks", { html: "pass" })).status).toBe(503);
  await until(async () => (await balanceOf(account)) === 100);
  expect(await allItems(account, "/v1/tasks")).toMatchObject([{ status: "cancelled", attempts: 0 }]);
});

test("storage that keeps failing gives 503 with Retry-After, and the gateway recovers by itself", async () => {
  const account = await gateway.createAccount({ credits: 100 });
  await gateway.probe({ match: STEPS["the rate limit"], times: 3, passing: true });
  const { status, headers } = await account.get("/v1/account");
  expect([status, headers.get("retry-after"), await balanceOf(account)]).toEqual([503, "1", 100]);
});

test("the audit names each kind of damage", async () => {
  const account = await gateway.createAccount({ credits: 100 });
  const { id } = await account.run({ html: "pass" });
  const { DB } = gateway.bindings;
  await DB.batch([
    DB.prepare("UPDATE tasks SET credits = 4, finishedAt = NULL, deadlineAt = 1 WHERE id = ?").bind(id),
    DB.prepare(
      "INSERT INTO ledger (accountId, entryKey, kind, amount, balance, createdAt) VALUES (?, 'refund:none', 'refund', 1, 0, 1)",
    ).bind(account.id),
  ]);
  const { ok, problems } = (await gateway.admin.get(`/v1/admin/audit?accountId=${account.id}`)).body;
  expect([ok, ...problems.map((problem) => problem.check)]).toEqual([
    false,
    "balance",
    "runningBalance",
    "taskCharge",
    "strayEntry",
    "overdueTask",
  ]);
});
