import { expect, test } from "vitest";
import { bodyOf } from "../support/client.ts";
import { until } from "../support/until.ts";
import { balanceOf, submit, useGateway } from "./setup.ts";

const gateway = useGateway();
const settings = async (patch: object) => bodyOf(await gateway.admin.patch("/v1/admin/settings", patch));
const times = <T>(length: number, make: (at: number) => T) => Array.from({ length }, (_, at) => make(at));

test("the token bucket is exact under a rush, is shared by an account's keys and outlives a restart", async () => {
  const account = await gateway.account({ limits: { requestsPerMinute: 1, burst: 11 } });
  const second = gateway.stack.client((await account.post("/v1/keys", {})).body.key);
  const answers = await Promise.all(times(30, (at) => (at % 2 ? account : second).get("/v1/account")));
  const allowed = answers.filter(({ status }) => status === 200);
  expect(allowed.map(({ headers }) => Number(headers.get("x-ratelimit-remaining"))).sort()).toEqual(
    times(10, (at) => at),
  );
  const refused = answers.find(({ status }) => status === 429);
  expect(refused?.body.error.code).toBe("rate_limited");
  expect(Number(refused?.headers.get("retry-after"))).toBeGreaterThan(1);
  await gateway.stack.restart();
  expect((await account.get("/v1/account")).status).toBe(429);
  expect((await (await gateway.account()).get("/v1/account")).status).toBe(200);
});

test("tasks past concurrency wait, and those past maxQueued are refused for free", async () => {
  const node = await gateway.node();
  const account = await gateway.account({ credits: 100, limits: { concurrency: 2, maxQueued: 3 } });
  const answers = await Promise.all(times(9, () => account.post("/v1/tasks", gateway.task())));
  const refused = answers.filter(({ status }) => status === 429);
  expect(refused.map(({ body, headers }) => [body.error.code, headers.get("retry-after")])).toEqual(
    times(4, () => ["concurrency_limit", "1"]),
  );
  expect((await account.get("/v1/account")).body).toMatchObject({ balance: 75, active: { running: 2, queued: 3 } });
  await node.succeed(await node.nextTask());
  expect((await account.get("/v1/account")).body.active).toMatchObject({ running: 2, queued: 2 });
  await gateway.admin.patch(`/v1/admin/accounts/${account.id}`, { limits: { concurrency: 3 } });
  expect((await account.get("/v1/account")).body).toMatchObject({ active: { running: 3 }, limits: { maxQueued: 3 } });
});

test("a plan is a named set of limits, under the account's own", async () => {
  await settings({ plans: { pro: { concurrency: 40, maxSessions: 9 } } });
  const account = await gateway.account({ plan: "pro", limits: { maxSessions: 2 } });
  expect((await account.get("/v1/account")).body.limits).toMatchObject({
    concurrency: 40,
    maxSessions: 2,
    maxQueued: 5000,
  });
  await settings({ plans: { pro: { concurrency: 41 } } });
  expect((await account.get("/v1/account")).body.limits.concurrency).toBe(41);
  expect((await gateway.admin.patch("/v1/admin/settings", { plans: {} })).status).toBe(409);
  expect((await gateway.admin.patch(`/v1/admin/accounts/${account.id}`, { plan: "constructor" })).status).toBe(400);
});

test("behind another account's 1,000 tasks, a single task takes the first free slot", async () => {
  const node = await gateway.node({ slots: { browser: 2 } });
  const [heavy, light] = [await gateway.account(), await gateway.account()];
  const batch = bodyOf(await heavy.post("/v1/batches", { tasks: times(1000, () => gateway.task()) }));
  const [first] = [await node.nextTask(), await node.nextTask()];
  const single = await submit(light, gateway.task());
  await node.succeed(first);
  expect((await node.nextTask()).jobId).toBe(single);
  const cancelled = (await heavy.delete(`/v1/batches/${batch.id}`)).body;
  expect(cancelled).toMatchObject({
    total: 1000,
    credits: 5,
    counts: { succeeded: 1, cancelled: 999, queued: 0, running: 0 },
  });
  expect(await balanceOf(heavy)).toBe(9995);
});

test("the cap on one host holds across accounts and does not hold up other hosts", async () => {
  await settings({ hostConcurrency: 2 });
  const node = await gateway.node({ slots: { browser: 10 } });
  const [one, two] = [await gateway.account(), await gateway.account()];
  const ids = [await submit(one, gateway.task()), await submit(two, gateway.task({ url: "http://SITE.example.:81/" }))];
  const third = await submit(two, gateway.task());
  ids.push(await submit(two, gateway.task({ url: "https://other.example/" })));
  const started = [await node.nextTask(), await node.nextTask(), await node.nextTask()];
  expect(started.map((task) => task.jobId)).toEqual(ids);
  await node.succeed(started[0]);
  expect((await node.nextTask()).jobId).toBe(third);
  await settings({ hostConcurrency: 20 });
});

test("work goes only to an engine that can do it", async () => {
  const account = await gateway.account({ credits: 100 });
  const camoufox = { name: "camoufox", version: "1", capabilities: ["trace"] };
  const gecko = await gateway.node({ engines: [camoufox] });
  for (const fields of [{ outputs: ["pdf"] }, { actions: [{ type: "pdf" }] }, { engine: "firefox" }]) {
    expect((await account.post("/v1/tasks", gateway.task(fields))).body.error.code).toBe("unsupported");
  }
  const both = await gateway.node({
    engines: [camoufox, { name: "chromium", version: "1", capabilities: ["pdf"] }],
    slots: { browser: 1 },
  });
  await submit(account, gateway.task({ outputs: ["pdf"] }));
  const waiting = await submit(account, gateway.task({ outputs: ["pdf"] }));
  const plain = await submit(account, gateway.task());
  expect(await both.nextTask()).toMatchObject({ engine: "chromium" });
  expect(await gecko.nextTask()).toMatchObject({ engine: "camoufox", jobId: plain });
  expect((await account.get(`/v1/tasks/${waiting}`)).body.status).toBe("queued");
  expect((await gateway.admin.get("/v1/admin/metrics")).body).toContain(
    `foxgate_tasks_queued{pool="${gateway.pool}"} 1\n`,
  );
});

test("a full pool refuses with Retry-After", async () => {
  await gateway.node({ slots: { browser: 0 } });
  await settings({ maxPoolQueued: 1 });
  const account = await gateway.account({ credits: 10 });
  await submit(account, gateway.task());
  const { status, headers } = await account.post("/v1/tasks", gateway.task());
  expect([status, headers.get("retry-after"), await balanceOf(account)]).toEqual([503, "5", 5]);
  await settings({ maxPoolQueued: 100_000 });
});

test("requests without a valid key are limited by an address that the caller cannot choose", async () => {
  const account = await gateway.account();
  await settings({ anonymousRequestsPerMinute: 3 });
  let address = 0;
  const guess = () => {
    const claimed = `203.0.113.${++address}`;
    return gateway.stack
      .client("fg_guess")
      .get("/v1/account", { "cf-connecting-ip": claimed, "x-forwarded-for": claimed });
  };
  const refused = await until(async () => (await Promise.all(times(5, guess))).find(({ status }) => status === 429), {
    timeoutMs: 10_000,
  });
  expect(Number(refused.headers.get("retry-after"))).toBeGreaterThan(0);
  expect((await account.get("/v1/account")).status).toBe(200);
  expect((await gateway.stack.client().get("/health")).status).toBe(200);
});
