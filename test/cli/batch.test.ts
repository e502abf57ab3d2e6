// The real command and gateway, with scripted nodes.
import { appendFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { allItems, balanceOf, useGateway } from "../gateway/setup.ts";
import { startSite, until } from "../support/index.ts";
import { useCommand } from "./command.ts";

const gateway = useGateway();
const cli = useCommand();

const OUT = "urls.results.jsonl";
const pathOf = (name: string) => join(cli.folder, name);
const urlsUpTo = (last: number) => Array.from({ length: last }, (_, at) => `https://site${at % 7}.example/${at + 1}`);
const writeList = (lines: string[]) => writeFileSync(pathOf("urls.txt"), lines.join("\n"));
const results = (name = OUT) =>
  readFileSync(pathOf(name), "utf8")
    .split("\n")
    .slice(0, -1)
    .map((line) => JSON.parse(line));
const byLine = (name = OUT) => results(name).sort((left, right) => left.line - right.line);

async function customer(request = {}) {
  const account = await gateway.account(request);
  const env = { FOXGATE_URL: gateway.stack.url, FOXGATE_API_KEY: account.key };
  const start = (flags: string[] = [], url = env.FOXGATE_URL) =>
    cli.start(["batch", "urls.txt", "--pool", gateway.pool, ...flags], { ...env, FOXGATE_URL: url });
  return {
    account,
    env,
    start,
    batch: (...flags: string[]) => start(flags).ended,
    paidUrls: async () => (await allItems(account, "/v1/tasks?limit=1000")).map((task) => task.url).sort(),
  };
}

async function eagerNode(fails = (_url: string) => false) {
  const node = await gateway.node({
    slots: { browser: 100 },
    async onTask(task) {
      const { url } = await node.read(task);
      await (fails(url) ? node.fail(task) : node.succeed(task, { markdown: `page ${url}` }));
    },
  });
}

/** Stands in front of the gateway, and never answers a batch: it passes it on, or keeps it. */
async function swallowingProxy(passesOn: boolean) {
  let isSwallowed = false;
  const proxy = await startSite({
    "*": async (_request, _response, { method, url, headers, body }) => {
      const { authorization, "idempotency-key": key = "none" } = headers;
      const pass = () =>
        gateway.stack.client().send(method, url, body || undefined, { authorization, "idempotency-key": key });
      if (method === "GET") return JSON.stringify((await pass()).body);
      if (passesOn) await pass();
      isSwallowed = true;
    },
  });
  onTestFinished(() => proxy.stop());
  return { url: proxy.url, swallowed: () => until(() => isSwallowed) };
}

it("runs more than 1,000 URLs, and a second run pays nothing", async () => {
  await eagerNode();
  const { account, batch } = await customer({ limits: { concurrency: 100 } });
  const urls = urlsUpTo(1010);
  writeList(urls);
  const first = await batch();
  expect(first).toMatchObject({ code: 0, stdout: expect.stringContaining("1,010 succeeded. 5,050 credits") });
  expect(first.stderr).toContain("0/1010 ended");
  expect(byLine().map(({ line, result }) => [line, result.markdown])).toEqual(
    urls.map((url, at) => [at + 1, `page ${url}`]),
  );
  expect(JSON.parse((await batch("--json")).stdout)).toMatchObject({ succeeded: 1010, unsent: 0, out: OUT });
  expect([results().length, await balanceOf(account)]).toEqual([1010, 4950]);
}, 300_000);

describe("after SIGKILL nothing is paid twice", { tags: ["full/chaos"] }, () => {
  it.each([
    ["before the gateway has the batch", false, 3],
    ["between its acceptance and the record of that", true, 3],
    ["at that moment, when the list has grown since", true, 5],
  ])("%s", async (_, passesOn, finalLength) => {
    await eagerNode();
    const { start, batch, paidUrls } = await customer();
    const proxy = await swallowingProxy(passesOn);
    writeList(urlsUpTo(3));
    const killed = start([], proxy.url);
    await proxy.swallowed();
    await killed.stop();
    expect(await paidUrls()).toHaveLength(passesOn ? 3 : 0);

    const urls = urlsUpTo(finalLength).reverse();
    writeList(finalLength === 3 ? urls.reverse() : urls);
    expect((await batch()).code).toBe(0);
    expect(byLine().map((task) => task.url)).toEqual(urls);
    expect(await paidUrls()).toEqual(urls.toSorted());
  });

  it("in the middle of writing its files, with results written as they ended", async () => {
    const node = await gateway.node();
    const { start, batch, paidUrls } = await customer();
    const urls = [...urlsUpTo(2), ...urlsUpTo(1)];
    writeList(urls);
    const killed = start();
    await node.succeed(await node.nextTask());
    await until(() => results().length === 1);
    expect(await batch()).toMatchObject({ code: 1, stderr: expect.stringContaining("already running") });
    await killed.stop();
    appendFileSync(pathOf(OUT), '{"line":2,"id":"task_');
    appendFileSync(pathOf(`${OUT}.journal`), '{"offered":["');

    await node.succeed(await node.nextTask());
    await node.succeed(await node.nextTask());
    expect((await batch()).code).toBe(0);
    expect(byLine().map((task) => task.url)).toEqual(urls);
    expect(await paidUrls()).toEqual(urls.toSorted());
  });
});

it("leaves tasks running on Ctrl-C, and --cancel gets the credits back", async () => {
  const node = await gateway.node();
  const { account, start, batch } = await customer({ credits: 100 });
  writeList(urlsUpTo(3));
  const interrupted = start();
  await node.succeed(await node.nextTask());
  await until(() => results().length === 1);
  expect(await interrupted.stop("SIGINT")).toMatchObject({
    code: 130,
    stdout: expect.stringContaining("2 still running"),
  });
  expect((await batch("--cancel")).code).toBe(0);
  expect(results().map((task) => task.status)).toEqual(["succeeded", "cancelled", "cancelled"]);
  expect(await balanceOf(account)).toBe(95);
});

it("waits for room in a queue that other work has filled", async () => {
  const node = await gateway.node({ slots: { browser: 0 } });
  const { account, start } = await customer({ limits: { concurrency: 2, maxQueued: 2 } });
  await account.post("/v1/batches", { tasks: Array(4).fill(gateway.task()) });
  writeList(urlsUpTo(9));
  const running = start();
  await until(() => running.output.stderr.includes("waiting for room"));
  await node.stop();
  await eagerNode();
  expect((await running.ended).code).toBe(0);
  expect(byLine().map((task) => task.url)).toEqual(urlsUpTo(9));
});

it("spends what there is, refunds included, and goes on after a top-up", async () => {
  let isBroken = true;
  await eagerNode((url) => isBroken && url.endsWith("/2"));
  const { account, batch } = await customer({ credits: 17 });
  writeList(urlsUpTo(6));
  const poor = await batch();
  expect(poor).toMatchObject({ code: 3, stdout: expect.stringContaining("3 succeeded, 1 failed, 2 not sent") });
  expect(poor.stderr).toMatch(/Line 2, .*navigation_failed.*Out of credits at line 5/s);

  await gateway.admin.post(`/v1/admin/accounts/${account.id}/credits`, { amount: 100, reference: "top-up" });
  expect(await batch()).toMatchObject({ code: 2, stdout: expect.stringContaining("5 succeeded, 1 failed") });
  isBroken = false;
  expect(await batch("--retry-failed")).toMatchObject({ code: 0, stdout: expect.stringContaining("6 succeeded") });
  expect(await balanceOf(account)).toBe(117 - 30);
});

it("names bad rows before anything is paid or written", async () => {
  await eagerNode();
  const { batch, paidUrls } = await customer();
  writeList(['{"url":"a.example"}', '{"url":"b.example","mode":"fast"}', "", '{"url":"ftp://c.example"}']);
  const refused = await batch();
  expect(refused.code).toBe(1);
  expect(refused.stderr).toMatch(/^Line 2: mode: .*\nLine 4: .*\nfoxgate: Nothing was sent/);
  expect([await paidUrls(), existsSync(pathOf(OUT))]).toEqual([[], false]);
  expect((await batch("--skip-bad")).code).toBe(0);
  expect(await paidUrls()).toEqual(["https://a.example/"]);
});

it("previews standard input without a key or a gateway", async () => {
  const input = Buffer.from("\ufeffName\tWebsite\r\nA\ta.example\r\nB\thttps://me:pw@b.example\r\n", "utf16le");
  expect(await cli.run(["batch", "-", "--dry-run"], {}, input)).toEqual({
    code: 0,
    stdout: "https://a.example/\nhttps://me:***@b.example/\n",
    stderr: "2 tasks would be sent.\n",
  });
});

it("refuses to mix runs, and keeps secrets out of its journal", async () => {
  await eagerNode();
  const { batch, paidUrls } = await customer();
  const header = ["-H", "Authorization: hunter2"];
  writeList(urlsUpTo(1));
  writeFileSync(pathOf("mine.jsonl"), "precious");
  expect((await batch("--out", "mine.jsonl")).stderr).toContain("has no journal");
  expect(readFileSync(pathOf("mine.jsonl"), "utf8")).toBe("precious");
  expect((await batch(...header)).code).toBe(0);
  expect(readFileSync(pathOf(`${OUT}.journal`), "utf8")).not.toContain("hunter2");
  expect(await batch()).toMatchObject({ code: 1, stderr: expect.stringContaining("other options") });
  expect((await (await customer()).batch(...header)).stderr).toContain("Use its key");
  expect(await paidUrls()).toHaveLength(1);
});
