import { afterAll, beforeAll, expect, test } from "vitest";
import type { TestAccount } from "../support/callers.ts";
import { bodyOf } from "../support/client.ts";
import { startWorker, type TestWorker } from "../support/worker.ts";
import { allItems, PAGE, submit } from "./setup.ts";

let gateway: TestWorker;
beforeAll(async () => {
  gateway = await startWorker("gateway");
});
afterAll(() => gateway?.stop());

const searchPath = (q: string, filters = "") => `/v1/tasks?${new URLSearchParams({ q })}${filters}`;
const idsOf = (items) => items.map(({ id }) => id);
const found = async (account: TestAccount, q: string, filters = "") =>
  idsOf(await allItems(account, searchPath(q, `&limit=2${filters}`)));
const exported = async (account: TestAccount, q: string, filters = "") =>
  bodyOf(await account.get(searchPath(q, `&format=csv${filters}`))).match(/^task_\w+/gm) ?? [];

/** Ended tasks in batches of 1,000, each made in one instant. Task `i` has the path `/i/`. */
async function seed({ id }: TestAccount, tasks: number) {
  const { DB } = gateway.bindings;
  await DB.batch([
    DB.prepare(
      `WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < ?2)
       INSERT INTO tasks (id, accountId, keyId, batchId, pool, status, mode, host, url, credits, attempts, hasBlobs,
                          createdAt, finishedAt, deadlineAt)
       SELECT 'task_' || i, ?1, 'key_1', 'batch_' || (i / 1000), 'default', 'succeeded', iif(i % 2, 'http', 'browser'),
              'old.example', 'https://old.example/' || i || '/', 1, 1, 0, 1 + i / 1000, 900, 900 FROM n`,
    ).bind(id, tasks),
    DB.prepare(
      `INSERT INTO batches (id, accountId, keyId, total, remaining, createdAt)
       SELECT batchId, ?1, keyId, count(*), 0, createdAt FROM tasks WHERE accountId = ?1 GROUP BY batchId`,
    ).bind(id),
  ]);
}

test("a search finds a part of the URL as it is read, with no wildcards", async () => {
  const account = await gateway.createAccount();
  const long = `https://long.example/${"segment/".repeat(1000)}end`;
  const urls = {
    sale: "https://Shop.example/Sale?off=50%25",
    snake: "https://shop.example/a_b",
    other: "https://shop.example/axb*",
    quotes: `https://quotes.example/it's "so"?who=o'neil`,
    german: "https://bücher.example/Über uns?s=two+words",
    login: "https://user:secret@login.example:443/in",
    long,
  };
  const tasks = [...Object.values(urls).map((url) => ({ url })), { html: "shop" }];
  const { taskIds } = bodyOf(await account.post("/v1/batches", { tasks }));
  const cases: [string, string[]][] = [
    ["SHOP.example", ["sale", "snake", "other"]],
    ["/sale", ["sale"]],
    ["50%", ["sale"]],
    ["shop%b", []],
    ["a_b", ["snake"]],
    ["_", ["snake"]],
    ["*", ["other"]],
    ["\\", []],
    ["\0", []],
    ["' OR 1=1 --", []],
    ["it's", ["quotes"]],
    ['"so"', ["quotes"]],
    ["o'neil", ["quotes"]],
    [urls.quotes.slice(8), ["quotes"]],
    ["BÜCHER", ["german"]],
    ["bücher.example/Über", ["german"]],
    ["über UNS", ["german"]],
    ["%c3%9cber", ["german"]],
    ["two words", ["german"]],
    [urls.german, ["german"]],
    [urls.login, ["login"]],
    ["secret", []],
    [` ${long.toUpperCase()}\n`, ["long"]],
    [`${long}s`, []],
  ];
  for (const [q, names] of cases) {
    const expected = names.map((name) => taskIds[Object.keys(urls).indexOf(name)]).reverse();
    expect.soft(await found(account, q), q.slice(0, 50)).toEqual(expected);
  }
  for (const q of ["", "a".repeat(8193)]) {
    expect((await account.get(searchPath(q))).body.error).toMatchObject({ details: { field: "q" } });
  }
});

test("a search finds ids, obeys the other filters, and keeps to the caller's account", async () => {
  const [account, stranger] = [await gateway.createAccount(), await gateway.createAccount()];
  const batch = bodyOf(await account.post("/v1/batches", { tasks: [PAGE, PAGE, { ...PAGE, mode: "http" }] }));
  const single = await submit(account, { url: "https://site.example/task_list" });
  const inBatch = batch.taskIds.toReversed();
  expect(await found(account, ` ${single.toUpperCase()} `)).toEqual([single]);
  expect(await found(account, batch.id)).toEqual(inBatch);
  expect(await found(account, "task_list")).toEqual([single]);
  expect(await found(account, single, "&status=failed")).toEqual([]);
  expect(await found(account, single, `&batchId=${batch.id}`)).toEqual([]);
  expect(await found(account, single, "&to=2020-01-01")).toEqual([]);
  expect(await found(account, batch.id, "&batchId=batch_other")).toEqual([]);
  expect(await found(account, batch.id, "&mode=http")).toEqual([inBatch[0]]);
  expect(await found(account, "site", `&batchId=${batch.id}&mode=browser`)).toEqual(inBatch.slice(1));
  expect(await exported(account, "/PAGE")).toEqual(inBatch);
  for (const q of [single, batch.id, "site"]) expect(await found(stranger, q)).toEqual([]);
});

test("in a long history each request does bounded work, and the cursors miss nothing", async () => {
  const account = await gateway.createAccount();
  await seed(account, 51_500);
  const first = bodyOf(await account.get(searchPath("/7/")));
  expect(first).toEqual({ items: [], nextCursor: expect.any(String) });
  expect(await found(account, "/7/")).toEqual(["task_7"]);
  expect(await exported(account, "/7/", "&limit=1")).toEqual(["task_7"]);
  // The first request ends at task 26,500, in the middle of an instant.
  const atTheEdge = Array.from({ length: 52 }, (_, at) => `task_${(51 - at) * 1000 + 500}`).slice(1);
  expect(await exported(account, "500/")).toEqual(atTheEdge);
  expect(await found(account, "/26499/")).toEqual(["task_26499"]);
  expect(await exported(account, "500/", "&limit=30")).toEqual(atTheEdge.slice(0, 30));
  expect(await found(account, "/7/", "&host=old.example&mode=http")).toEqual(["task_7"]);
  expect(bodyOf(await account.get(searchPath("task_7")))).toMatchObject({
    items: [{ id: "task_7" }],
    nextCursor: null,
  });

  const batches = bodyOf(await account.get("/v1/batches?limit=1000"));
  expect(batches.items).toHaveLength(50);
  const rest = bodyOf(await account.get(`/v1/batches?cursor=${batches.nextCursor}`));
  expect([idsOf(rest.items), rest.nextCursor]).toEqual([["batch_1", "batch_0"], null]);
});

test("batches are listed newest first, each as it reads alone, to the account's readers only", async () => {
  const account = await gateway.createAccount();
  const ids: string[] = [];
  for (const size of [1, 2, 3]) {
    ids.unshift(bodyOf(await account.post("/v1/batches", { tasks: Array(size).fill(PAGE) })).id);
  }
  bodyOf(await account.delete(`/v1/batches/${ids[1]}`));
  const listed = await allItems(account, "/v1/batches?limit=2");
  expect(listed).toMatchObject([
    { total: 3, counts: { queued: 3 }, credits: 15, finishedAt: null },
    { total: 2, counts: { queued: 0, cancelled: 2 }, credits: 0, finishedAt: expect.any(String) },
    { total: 1 },
  ]);
  expect(listed).toEqual(await Promise.all(ids.map(async (id) => bodyOf(await account.get(`/v1/batches/${id}`)))));
  expect(await allItems(await gateway.createAccount(), "/v1/batches")).toEqual([]);
  const runner = gateway.client(bodyOf(await account.post("/v1/keys", { scopes: ["run"] })).key);
  expect((await runner.get("/v1/batches")).status).toBe(403);
  expect((await account.get("/v1/batches?cursor=zzz")).body.error.details.field).toBe("cursor");
});
