import { afterAll, beforeAll, expect, test } from "vitest";
import { bodyOf } from "../support/client.ts";
import { type FakeNode, startFakeNode } from "../support/fake-node.ts";
import { type ProbedGateway, startProbedGateway } from "../support/probed-gateway.ts";
import { type Site, startSite } from "../support/site.ts";
import { until } from "../support/until.ts";
import { PAGE, submit } from "./setup.ts";

let gateway: ProbedGateway;
let node: FakeNode;
let receiver: Site;

beforeAll(async () => {
  gateway = await startProbedGateway({ FOXGATE_SESSION_MINUTE_MS: "300" });
  receiver = await startSite({ "*": { status: 204 } });
  node = await startFakeNode(gateway);
});
afterAll(async () => {
  await node?.stop();
  await Promise.all([gateway?.stop(), receiver?.stop()]);
});

/** The steps of a query's plan that read a whole table or index. Scans of its own parameters and subqueries are not. */
async function tableScans(sql: string): Promise<string[]> {
  const { DB } = gateway.bindings;
  const numbered = [...sql.matchAll(/\?(\d*)/g)].map(([, digits]) => Number(digits));
  const parameters = Array(numbered.includes(0) ? numbered.length : Math.max(0, ...numbered)).fill("[]");
  const { results } = await DB.prepare(`EXPLAIN QUERY PLAN ${sql}`)
    .bind(...parameters)
    .all();
  const steps: string[] = results.map((step) => step.detail);
  const own = new Set(steps.map((step) => /^(?:MATERIALIZE|CO-ROUTINE) (\S+)/.exec(step)?.[1]));
  for (const [, name, alias] of sql.matchAll(/FROM (\w+) (\w+)/g)) if (own.has(name)) own.add(alias);
  return steps.filter(
    (step) => /^SCAN /.test(step) && !/VIRTUAL TABLE|CONSTANT ROW/.test(step) && !own.has(step.split(" ")[1]),
  );
}

test("the check for scans finds one", async () => {
  expect(await tableScans("SELECT * FROM tasks t WHERE url = ?1")).toEqual(["SCAN t"]);
});

test("a task costs two D1 writes, and one more if it runs for long", async () => {
  const account = await gateway.createAccount();
  await gateway.probe();
  const waiting = account.post("/v1/tasks?waitMs=60000", PAGE);
  const task = await node.nextTask();
  await until(async () => (await account.get("/v1/tasks?status=running")).body.items.length);
  await node.succeed(task);
  expect((await waiting).body.status).toBe("succeeded");
  const writes = (await gateway.probe()).calls.filter(({ sql }) => /INSERT|UPDATE|DELETE/.test(sql.join()));
  expect(writes.map(({ sql }) => /INTO tasks|RETURNING|\(status, attempts/.exec(sql.join())?.[0])).toEqual([
    "INTO tasks",
    "(status, attempts",
    "RETURNING",
  ]);
});

test("no query scans a table, the audit's aside", async () => {
  const { admin } = gateway;
  const account = await gateway.createAccount();
  const ok = async (answer) => bodyOf(await answer);
  await ok(admin.patch("/v1/admin/settings", { plans: { old: {} } }));
  await ok(admin.patch("/v1/admin/settings", { plans: {} }));
  await ok(admin.post(`/v1/admin/accounts/${account.id}/credits`, { amount: 5, reference: "r" }));
  await ok(admin.patch(`/v1/admin/accounts/${account.id}`, { name: "Renamed" }));
  await ok(account.patch("/v1/account", { lowBalanceThreshold: 1e6 }));
  const hook = await ok(account.post("/v1/webhooks", { url: receiver.url }));
  const key = await ok(account.post("/v1/keys", {}));
  await ok(account.post(`/v1/keys/${key.id}/rotate`));
  await ok(account.delete(`/v1/keys/${key.id}`));

  const once = { "idempotency-key": "k" };
  const task = { ...PAGE, maxAgeMs: 1, callbackUrl: receiver.url };
  const { id } = await ok(account.post("/v1/tasks", task, once));
  await ok(account.post("/v1/tasks", task, once));
  await node.succeed(await node.nextTask());
  await account.wait(id);
  const cached = await account.run({ ...task, maxAgeMs: 600_000, metadata: "m".repeat(5000) });
  await ok(account.delete(`/v1/tasks/${cached.id}?purge=true`));
  await ok(account.delete(`/v1/tasks/${id}`));
  await ok(account.delete(`/v1/tasks/${await submit(account)}`));
  const batch = await ok(account.post("/v1/batches", { tasks: [PAGE] }, once));
  await ok(account.post("/v1/batches", { tasks: [PAGE] }, once));
  await ok(account.delete(`/v1/batches/${batch.id}`));

  const opening = account.post("/v1/sessions", {});
  const call = await node.next("call");
  await node.reply(call, null);
  const session = await ok(opening);
  await until(async () => (await account.get(`/v1/sessions/${session.id}`)).body.credits > 5);
  await node.report(call, { status: "closed", reason: "idle", durationMs: 1 });

  await until(() => receiver.requests.some(({ body }) => body.includes("batch.ended")));
  const [delivery] = (await ok(account.get(`/v1/webhooks/${hook.id}/deliveries`))).items;
  await ok(account.post(`/v1/webhooks/${hook.id}/deliveries/${delivery.id}/redeliver`));
  await ok(account.delete(`/v1/webhooks/${hook.id}`));
  const filters = [
    "",
    "status=failed",
    "mode=http",
    "host=a",
    "keyId=a",
    "batchId=a",
    "q=site",
    "q=site&host=a&mode=http",
    `q=${id}`,
    `q=${batch.id}&status=failed`,
    "from=2026-01-01&status=failed&host=a",
  ];
  const groupings = ["day", "hour", "mode", "host", "key", "error"];
  const paths = ["batches", "ledger", "keys", "webhooks", "sessions", "sessions?status=open", "sessions?status=closed"];
  for (const path of [
    ...paths,
    ...filters.map((one) => `tasks?${one}`),
    ...groupings.map((one) => `usage?groupBy=${one}`),
  ]) {
    await ok(account.get(`/v1/${path}`));
  }
  for (const path of ["accounts", `accounts/${account.id}`, "nodes", "pools", "metrics"])
    await ok(admin.get(`/v1/admin/${path}`));

  await ok(admin.patch("/v1/admin/settings", { historyRetentionMs: 100, databaseCapacityBytes: 1 }));
  await until(async () => (await ok(account.get("/v1/ledger?limit=100"))).items.length <= 4);
  await ok(admin.patch("/v1/admin/settings", { historyRetentionMs: null, databaseCapacityBytes: 1e10 }));

  const queries = new Set((await gateway.probe()).calls.flatMap(({ sql }) => sql));
  expect(queries.size).toBeGreaterThan(60);
  for (const sql of queries) expect.soft(await tableScans(sql), sql).toEqual([]);
});

test("retention deletes an expired result and its blobs, and keeps the history", async () => {
  await gateway.admin.patch("/v1/admin/settings", { resultRetentionMs: 300 });
  const account = await gateway.createAccount();
  const id = await submit(account);
  const task = await until(async () => {
    const next = await node.nextTask();
    return next.jobId === id && next;
  });
  const { DB, BLOBS } = gateway.bindings;
  const blobs = async () => (await BLOBS.list({ prefix: `jobs/${id}/` })).objects.length;
  await node.upload(task, "screenshot", "png");
  expect(await blobs()).toBe(1);
  await node.succeed(task);
  await until(
    async () => (await blobs()) === 0 && !(await DB.prepare("SELECT 1 FROM results WHERE taskId = ?").bind(id).first()),
  );
  expect((await account.get(`/v1/tasks/${id}`)).status).toBe(410);
  expect((await account.get("/v1/tasks")).body.items).toMatchObject([{ id, status: "succeeded", credits: 5 }]);
});
