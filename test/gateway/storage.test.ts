import { parse } from "csv-parse/sync";
import { expect, onTestFinished, test } from "vitest";
import { DEFAULT_SETTINGS } from "../../protocol/settings.ts";
import { bodyOf } from "../support/client.ts";
import { until } from "../support/until.ts";
import { allItems, balanceOf, PAGE, submit } from "./setup.ts";
import { LARGEST_METADATA, useStoredGateway } from "./stored.ts";

const stored = useStoredGateway();
const HOUR_MS = 3_600_000;

async function configureForTest(settings: object) {
  const defaults = Object.fromEntries(Object.keys(settings).map((name) => [name, DEFAULT_SETTINGS[name]]));
  onTestFinished(() => stored.configure(defaults));
  await stored.configure(settings);
}

async function runBatch(account, tasks: object[]) {
  const batch = bodyOf(await account.post("/v1/batches", { tasks }));
  await until(async () => bodyOf(await account.get(`/v1/batches/${batch.id}`)).finishedAt);
  return batch;
}

test("large metadata stays out of the database, shows whole everywhere, and shortens pages", async () => {
  const account = await stored.gateway.createAccount();
  const metadataAt = (at: number) => `${at} é😀 ${LARGEST_METADATA.slice(20)}`;
  const before = await stored.databaseBytes();
  const tasks = Array.from({ length: 70 }, (_, at) => ({ ...PAGE, mode: "http", metadata: metadataAt(at) }));
  await stored.gateway.probe();
  const batch = await runBatch(account, tasks);
  const first = bodyOf(await account.get("/v1/tasks?limit=1000"));
  const calls = (await stored.gateway.probe()).calls.map(({ label }) => label);
  expect(calls.filter((label) => /r2\.(put|get)/.test(label))).toEqual(["r2.put", "r2.get"]);
  expect([JSON.stringify(first).length < 4_000_000, first.nextCursor === null]).toEqual([true, false]);
  expect((await stored.databaseBytes()) - before).toBeLessThan(300_000);

  const isWhole = (listed) => listed.toReversed().map(({ metadata }, at) => metadata === metadataAt(at));
  const all = tasks.map(() => true);
  expect(isWhole(await allItems(account, "/v1/tasks?limit=1000"))).toEqual(all);
  expect(isWhole(bodyOf(await account.get(`/v1/tasks?limit=1000&batchId=${batch.id}`)).items)).toEqual(all);
  expect(isWhole(parse(bodyOf(await account.get("/v1/tasks?format=csv")), { columns: true }))).toEqual(all);

  await account.post("/v1/webhooks", { url: `${stored.receiver.url}/metadata` });
  const again = bodyOf(await account.post(`/v1/tasks/${batch.taskIds[3]}/rerun?waitMs=60000`));
  const event = await until(() => stored.receiver.requests.find(({ path }) => path === "/metadata"));
  const erased = bodyOf(await account.delete(`/v1/tasks/${again.id}`));
  const read = bodyOf(await account.get(`/v1/tasks/${again.id}?result=false`));
  const shown = [again, JSON.parse(event.body).data, erased, read];
  expect(shown.map(({ metadata }) => metadata === metadataAt(3))).toEqual([true, true, true, true]);
});

test("large metadata that an earlier release kept in the database is read, in bounded pages", async () => {
  const account = await stored.gateway.createAccount();
  const { taskIds } = bodyOf(await account.post("/v1/batches", { tasks: Array(70).fill({ ...PAGE, pool: "idle" }) }));
  await stored.rows("UPDATE tasks SET metadata = json_quote(?) WHERE accountId = ?", LARGEST_METADATA, account.id);
  expect(JSON.stringify(bodyOf(await account.get("/v1/tasks?limit=1000"))).length).toBeLessThan(4_000_000);
  const tasks = [
    ...(await allItems(account, "/v1/tasks?limit=1000")),
    (await account.get(`/v1/tasks/${taskIds[0]}`)).body,
  ];
  expect(tasks.filter(({ metadata }) => metadata === LARGEST_METADATA)).toHaveLength(71);
  await stored.rows("UPDATE tasks SET metadata = NULL WHERE accountId = ?", account.id);
});

test("other lists end at their bound of bytes too", async () => {
  const account = await stored.gateway.createAccount();
  const { id } = bodyOf(await account.post("/v1/webhooks", { url: stored.receiver.url }));
  await stored.rows(
    `INSERT INTO deliveries (id, accountId, webhookId, url, type, subjectId, status, createdAt)
     SELECT 'msg_' || key, ?, ?, hex(zeroblob(4000)), 'task.failed', 'task_gone', 'failed', ? FROM json_each(?)`,
    account.id,
    id,
    Date.now(),
    JSON.stringify(Array(600).fill(0)),
  );
  const path = `/v1/webhooks/${id}/deliveries?limit=1000`;
  expect(JSON.stringify(bodyOf(await account.get(path))).length).toBeLessThan(4_000_000);
  expect(await allItems(account, path)).toHaveLength(600);
  await stored.rows("DELETE FROM deliveries WHERE webhookId = ?", id);
});

test("purging leaves nothing of what a task asked for, live or ended, and keeps its charge", async () => {
  const account = await stored.gateway.createAccount({ credits: 100 });
  await account.post("/v1/webhooks", { url: stored.receiver.url });
  const marked = (path: string, fields = {}) => ({
    url: `https://site.example/${path}/confidential`,
    metadata: "confidential",
    callbackUrl: `${stored.receiver.url}/confidential`,
    ...fields,
  });
  const large = { metadata: LARGEST_METADATA, headers: { "x-long": "h".repeat(5000) } };
  const batch = await runBatch(account, [marked("one", large), marked("two", large)]);
  const ids = [
    (await account.run(marked("page"))).id,
    (await account.run(marked("fail"))).id,
    await submit(account, marked("queued", { pool: "idle", ...large })),
    ...batch.taskIds,
  ];
  expect(await stored.tablesHolding("confidential")).toEqual(expect.arrayContaining(["deliveries", "tasks"]));
  const purge = async (id: string) => bodyOf(await account.delete(`/v1/tasks/${id}?purge=true`));
  for (const id of ids.slice(0, -1)) await purge(id);
  const neighbour = bodyOf(await account.get(`/v1/tasks/${ids.at(-1)}/request`)).request;
  expect([neighbour.url, neighbour.metadata[0]]).toEqual([marked("two").url, "m"]);

  const purged = [];
  for (const id of ids) purged.push(await purge(id));
  const bare = { url: null, metadata: null, purged: true, resultExpiresAt: null };
  expect(purged).toMatchObject([
    { ...bare, status: "succeeded", credits: 5 },
    { ...bare, status: "failed", error: { code: "navigation_failed" } },
    { ...bare, status: "cancelled", credits: 0 },
    bare,
    bare,
  ]);
  expect(await stored.tablesHolding("confidential")).toEqual([]);
  expect(await stored.objects(`packs/${account.id}/`)).toEqual([]);
  expect(bodyOf(await account.get("/v1/tasks?host=site.example")).items).toEqual([]);
  expect((await account.post(`/v1/tasks/${ids[0]}/rerun`)).status).toBe(410);
  expect(await balanceOf(account)).toBe(85);
  expect((await account.run({ ...marked("page"), maxAgeMs: HOUR_MS })).cached).toBe(false);
});

test("pruning history leaves balances, references, usage, live work and cached answers right", async () => {
  const { admin } = stored.gateway;
  const account = await stored.gateway.createAccount({ credits: 2000 });
  const operate = async (what: string) =>
    bodyOf(await admin.post(`/v1/admin/accounts/${account.id}/${what}`, { amount: 7, reference: "once" })).applied;
  const hook = bodyOf(await account.post("/v1/webhooks", { url: stored.receiver.url, events: ["batch.ended"] }));
  const source = await account.run({ ...PAGE, metadata: LARGEST_METADATA });
  const cancelled = bodyOf(await account.post("/v1/batches", { tasks: Array(250).fill({ ...PAGE, pool: "idle" }) }));
  await account.delete(`/v1/batches/${cancelled.id}`);
  expect([await operate("credits"), await operate("debits")]).toEqual([true, true]);
  await account.run({ url: `${PAGE.url}/fail` });
  const opening = account.post("/v1/sessions", {});
  const call = await stored.node.next("call");
  await stored.node.reply(call, null);
  await opening;
  await stored.node.report(call, { status: "closed", reason: "idle", durationMs: 1 });
  const unfinished = bodyOf(await account.post("/v1/batches", { tasks: [PAGE, { ...PAGE, pool: "idle" }] }));
  await account.wait(unfinished.taskIds[0]);
  await stored.rows("UPDATE tasks SET cacheKey = NULL WHERE batchId = ?", unfinished.id);
  const cached = await account.run({ ...PAGE, maxAgeMs: HOUR_MS });
  const money = async () => [await balanceOf(account), await allItems(account, "/v1/usage?groupBy=host")];
  const before = await money();

  const ended = { tasks: "finishedAt", sessions: "closedAt", deliveries: "lastAttemptAt", ledger: "createdAt" };
  for (const [table, column] of Object.entries(ended)) {
    const spared = table === "tasks" ? `WHERE id != '${cached.id}'` : "";
    await stored.rows(
      `UPDATE ${table} SET createdAt = createdAt - ?1, ${column} = ${column} - ?1 ${spared}`,
      2 * HOUR_MS,
    );
  }
  await configureForTest({ historyRetentionMs: HOUR_MS });
  const ledger = async () => (await allItems(account, "/v1/ledger?limit=1000")).toReversed();
  await until(async () => (await allItems(account, "/v1/tasks")).length === 3);
  expect(await money()).toEqual(before);
  expect([await operate("credits"), await operate("debits")]).toEqual([false, false]);
  expect((await account.get(`/v1/tasks/${source.id}`)).status).toBe(404);
  expect((await account.get(`/v1/tasks/${cached.id}`)).body).toMatchObject({ cached: true, result: source.result });
  expect(await allItems(account, "/v1/batches")).toMatchObject([{ counts: { succeeded: 1, queued: 1 } }]);
  for (const path of ["/v1/sessions", `/v1/webhooks/${hook.id}/deliveries`])
    expect(await allItems(account, path)).toEqual([]);

  await account.delete(`/v1/batches/${unfinished.id}`);
  await stored.configure({ historyRetentionMs: 100 });
  await until(async () => (await ledger()).length === 5 && (await allItems(account, "/v1/tasks")).length === 0);
  expect((await ledger()).map(({ kind, amount, balance }) => [kind, amount, balance])).toEqual([
    ["credit", 2000, 2000],
    ["charge", -5, 1995],
    ["credit", 7, 2002],
    ["debit", -7, 1995],
    ["charge", -10, 1985],
  ]);
  expect(await stored.rows("SELECT taskId FROM results WHERE taskId = ?", source.id)).toEqual([]);
  expect(await stored.objects(`packs/${account.id}/`)).toEqual([]);
});

test("a database that runs short warns, and its results move to R2", async () => {
  const { admin } = stored.gateway;
  const account = await stored.gateway.createAccount();
  const page = { url: `${PAGE.url}/${"p".repeat(2000)}` };
  const inline = () => stored.rows("SELECT 1 FROM results WHERE length(inline) > 2000");
  const earlier = await account.run(page);
  expect(await inline()).toHaveLength(1);
  const { databaseBytes, warning } = bodyOf(await admin.get("/v1/admin/storage"));
  expect(warning).toBeNull();
  expect(bodyOf(await admin.get("/v1/admin/metrics"))).toContain(`\nfoxgate_database_bytes ${databaseBytes}\n`);

  await configureForTest({ databaseCapacityBytes: databaseBytes });
  expect(bodyOf(await admin.get("/v1/admin/storage")).warning).toContain("historyRetentionMs");
  await until(async () => (await inline()).length === 0);
  const later = await account.run(page);
  expect(await inline()).toEqual([]);
  for (const { id } of [earlier, later]) {
    expect((await account.wait(id)).result.html).toBe(page.url);
    await account.delete(`/v1/tasks/${id}`);
    expect(await stored.objects(`jobs/${id}/`)).toEqual([]);
  }
});

test("objects that nothing leads to are deleted, and no others", async () => {
  const { BLOBS } = stored.gateway.bindings;
  const account = await stored.gateway.createAccount();
  const profile = bodyOf(await account.post("/v1/profiles", { name: "Kept" }));
  await account.post(`/v1/profiles/${profile.id}/cookies`, [{ name: "a", value: "b", domain: "site.example" }]);
  await submit(account, { html: "h".repeat(200_000), pool: "idle", metadata: LARGEST_METADATA });
  const erased = await account.run(PAGE);
  await account.delete(`/v1/tasks/${erased.id}`);
  const keysAt = (time: number) => {
    const id = `${time.toString(36).padStart(9, "0")}${"0".repeat(20)}`;
    return [`jobs/task_${id}/0/spec`, `packs/${account.id}/batch_${id}/metadata`, `profiles/prof_${id}/state-0`];
  };
  for (const key of [...keysAt(Date.now()), "operators/own"]) await BLOBS.put(key, "on its way");
  const kept = await stored.objects("");
  for (const key of [...keysAt(Date.now() - 2 * HOUR_MS), `jobs/${erased.id}/1/late`]) await BLOBS.put(key, "left");
  await stored.configure({ historyRetentionMs: null });
  await until(async () => (await stored.objects("")).length <= kept.length);
  expect(await stored.objects("")).toEqual(kept);
});
