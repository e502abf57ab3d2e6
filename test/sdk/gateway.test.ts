// The real gateway, with scripted nodes: each test decides when a task ends.
import { describe, expect, it } from "vitest";
import { AuthenticationError, Foxgate, InsufficientCreditsError, verifyWebhook } from "../../sdk/index.ts";
import { useGateway } from "../gateway/setup.ts";
import { startSite, until } from "../support/index.ts";

const gateway = useGateway();

async function customer(request = {}) {
  const { id, key } = await gateway.account(request);
  return { id, ...connect(key) };
}

function connect(apiKey: string) {
  const statuses: number[] = [];
  const counting = async (url, init) => {
    const response = await fetch(url, init);
    statuses.push(response.status);
    return response;
  };
  const foxgate = new Foxgate({ url: gateway.stack.url, apiKey, fetch: counting, maxRetries: 20 });
  return { foxgate, statuses, balance: async () => (await foxgate.account.get()).balance };
}

async function eagerNode() {
  const node = await gateway.node({ slots: { browser: 50 }, onTask: (task) => node.succeed(task) });
}

describe("run", () => {
  it("resolves to a failed task, and rejects a refused one with a typed error", async () => {
    const node = await gateway.node();
    const { foxgate } = await customer({ credits: 7 });
    const running = foxgate.run(gateway.task());
    const assigned = await node.nextTask();
    const refused = await foxgate.run(gateway.task()).catch((error) => error);
    expect(refused).toBeInstanceOf(InsufficientCreditsError);
    expect(refused).toMatchObject({ status: 402, details: { required: 5, balance: 2 }, requestId: expect.any(String) });
    await node.fail(assigned);
    expect(await running).toMatchObject({ status: "failed", credits: 0, error: { code: "navigation_failed" } });
    await expect(connect("fg_wrong").foxgate.account.get()).rejects.toThrow(AuthenticationError);
  });

  it("when aborted cancels the task and gets the credits back, even before its id is known", async () => {
    const node = await gateway.node();
    const { foxgate, balance } = await customer({ credits: 100 });
    for (const moment of [
      async () => {},
      () => until(() => node.messages.some((one) => one.type === "task")),
    ].reverse()) {
      const stop = new AbortController();
      const running = foxgate.run(gateway.task(), { signal: stop.signal });
      await moment();
      stop.abort(new Error("enough"));
      await expect(running).rejects.toThrow("enough");
    }
    expect((await foxgate.tasks.list()).items.map((task) => task.status)).toEqual(["cancelled", "cancelled"]);
    expect(await balance()).toBe(100);
  });

  it("with cancelOnAbort: false leaves it running, for the same key to pick up", async () => {
    const node = await gateway.node();
    const { foxgate, balance } = await customer({ credits: 100 });
    const stop = new AbortController();
    const running = foxgate.run(gateway.task(), { signal: stop.signal, cancelOnAbort: false, idempotencyKey: "mine" });
    const assigned = await node.nextTask();
    stop.abort();
    await expect(running).rejects.toMatchObject({ name: "AbortError" });
    await node.succeed(assigned);
    expect((await foxgate.run(gateway.task(), { idempotencyKey: "mine" })).status).toBe("succeeded");
    expect(await balance()).toBe(95);
  });

  it("rides out a gateway that is killed and restarted, and pays once", async () => {
    const node = await gateway.node();
    const { foxgate, balance } = await customer({ credits: 100 });
    const running = foxgate.run(gateway.task());
    const assigned = await node.nextTask();
    await gateway.stack.kill();
    await gateway.stack.restart();
    await node.connect({ leases: [assigned] });
    await node.succeed(assigned);
    expect((await running).result).toEqual({ html: "<p>ok</p>" });
    expect(await balance()).toBe(95);
  });
});

describe("batches", () => {
  it.each([[["run", "read"]], [["run"]]])("give tasks as they end, to a key with %j", async (scopes) => {
    const node = await gateway.node();
    const { foxgate } = connect((await (await customer()).foxgate.keys.create({ scopes })).key);
    const batch = await foxgate.batches.create([gateway.task(), gateway.task(), gateway.task()]);
    const assigned = [await node.nextTask(), await node.nextTask(), await node.nextTask()];
    const [first, second, third] = batch.taskIds.map((id) => assigned.find((task) => task.jobId === id));
    const ended = foxgate.batches.results(batch);
    await node.succeed(third);
    expect((await ended.next()).value).toMatchObject({ id: third.jobId, result: { html: "<p>ok</p>" } });
    await node.fail(first);
    expect((await ended.next()).value).toMatchObject({ id: first.jobId, status: "failed", result: null });
    await node.succeed(second);
    await foxgate.tasks.cancel(second.jobId);
    expect(await Array.fromAsync(ended)).toMatchObject([{ id: second.jobId, status: "succeeded", result: null }]);
    expect(await Array.fromAsync(foxgate.batches.results(batch, { skip: batch.taskIds.slice(1) }))).toHaveLength(1);
  });

  it("cost about one request a task, and stay under the default rate limit", async () => {
    await eagerNode();
    const { foxgate, statuses } = await customer({ limits: { requestsPerMinute: 1000, burst: 100 } });
    const tasks = Array.from({ length: 150 }, (_, at) => gateway.task({ metadata: at }));
    const ended = await Array.fromAsync(foxgate.batches.run(tasks));
    expect(new Set(ended.map((task) => task.index)).size).toBe(150);
    expect(ended.filter((task) => task.metadata !== task.index || !task.result)).toEqual([]);
    expect(statuses).not.toContain(429);
    expect(statuses.length).toBeLessThan(225);
  });

  it("when aborted cancel what is left", async () => {
    const node = await gateway.node({ slots: { browser: 1 } });
    const { foxgate, balance } = await customer({ credits: 100 });
    const stop = new AbortController();
    const ended = foxgate.batches.run([gateway.task(), gateway.task(), gateway.task()], { signal: stop.signal });
    await Promise.all([ended.next(), node.nextTask().then((task) => node.succeed(task))]);
    stop.abort(new Error("enough"));
    await expect(ended.next()).rejects.toThrow("enough");
    expect(await balance()).toBe(95);
  });
});

it("lists give a page when awaited, and everything to for await", async () => {
  await eagerNode();
  const { foxgate, statuses } = await customer();
  const { taskIds } = await foxgate.batches.create(Array(5).fill(gateway.task()));
  await Promise.all(taskIds.map((id) => foxgate.tasks.wait(id)));
  const before = statuses.length;
  const list = foxgate.tasks.list({ limit: 2, from: new Date(0), status: undefined });
  expect(await list).toEqual({ items: [expect.anything(), expect.anything()], nextCursor: expect.any(String) });
  expect((await Array.fromAsync(list)).map((task) => task.id)).toEqual(taskIds.toReversed());
  expect(statuses.length - before).toBe(3);
  expect((await foxgate.tasks.exportCsv()).trim().split("\n")).toHaveLength(6);
  expect((await foxgate.usage({ groupBy: "mode" })).items).toMatchObject([{ group: "browser", credits: 25 }]);
  expect(await Array.fromAsync(foxgate.ledger({ limit: 4 }))).toHaveLength(6);
});

it("verifies the gateway's own deliveries", async () => {
  const receiver = await startSite({ "/hook": "" });
  try {
    await eagerNode();
    const { foxgate } = await customer();
    const { id, secret } = await foxgate.webhooks.create({ url: `${receiver.url}/hook`, events: ["task.succeeded"] });
    const task = await foxgate.run(gateway.task());
    const { headers, body } = await until(() => receiver.requests[0]);
    expect(await verifyWebhook({ secret, headers, body })).toMatchObject({
      type: "task.succeeded",
      data: { id: task.id },
    });
    const delivered = async () =>
      (await foxgate.webhooks.deliveries(id)).items.find((one) => one.status === "delivered");
    await foxgate.webhooks.redeliver(id, (await until(delivered)).id);
    await until(() => receiver.requests[1]);
    await foxgate.webhooks.delete(id);
    expect((await foxgate.webhooks.list()).items).toEqual([]);
    expect(await foxgate.account.update({ lowBalanceThreshold: 9 })).toMatchObject({ lowBalanceThreshold: 9 });
  } finally {
    await receiver.stop();
  }
});

it("renews and deletes profiles, and has a node check a proxy", async () => {
  const { foxgate } = await customer();
  const [kept, dropped] = await Promise.all(["kept", "dropped"].map((name) => foxgate.profiles.create({ name })));
  expect(await foxgate.profiles.newIdentity("kept")).toMatchObject({ id: kept.id });
  expect(await foxgate.profiles.deleteMany([dropped.id, "nobody"])).toEqual({
    deleted: [dropped.id],
    skipped: [{ id: "nobody", reason: "not_found" }],
  });
  expect((await foxgate.profiles.list()).items).toMatchObject([{ name: "kept" }]);
  // With no node in the pool, the refusal shows that the request was understood.
  const check = foxgate.proxies.check({ proxy: "http://proxy.example:8080" }, { maxRetries: 0 });
  await expect(check).rejects.toMatchObject({ code: "no_capacity" });
});

it("lets the operator read an account, issue it a key and read the metrics", async () => {
  const { id } = await customer({ credits: 42 });
  const { admin } = connect(gateway.stack.adminToken).foxgate;
  expect(await admin.accounts.get(id)).toMatchObject({ id, balance: 42 });
  expect(await connect((await admin.accounts.issueKey(id)).key).balance()).toBe(42);
  expect(await admin.metrics()).toContain("# TYPE foxgate_tasks_queued");
});
