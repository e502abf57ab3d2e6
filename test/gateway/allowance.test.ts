import { describe, expect, test } from "vitest";
import { DEFAULT_LIMITS } from "../../protocol/accounts.ts";
import type { TestAccount } from "../support/callers.ts";
import { type Answer, bodyOf } from "../support/client.ts";
import { until } from "../support/until.ts";
import { PAGE } from "./setup.ts";
import { LARGEST_METADATA, useStoredGateway } from "./stored.ts";

const stored = useStoredGateway();
const CACHED = { ...PAGE, mode: "http", maxAgeMs: 3_600_000 };
const QUEUED = { ...PAGE, pool: "idle" };
const LONG_PATH = "p".repeat(8100);

let serial = 0;
const batchOf = (length: number, task: () => object) => ({ tasks: Array.from({ length }, task) });
const accountWith = (maxUnchargedBytesPerDay: number, credits = 100_000) =>
  stored.gateway.createAccount({ credits, limits: { maxUnchargedBytesPerDay } });

/** Sends from several callers at once until each is refused. Gives the last refusal. */
async function flood(send: () => Promise<Answer>, callers = 3): Promise<Answer> {
  const [refusal] = await Promise.all(
    Array.from({ length: callers }, async () => {
      for (;;) {
        const answer = await send();
        if (answer.status >= 300) return answer;
      }
    }),
  );
  expect(refusal).toMatchObject({ status: 429, body: { error: { details: { limit: "maxUnchargedBytesPerDay" } } } });
  return refusal as Answer;
}

const ended = (account: TestAccount) =>
  until(async () => {
    const { queued, running } = bodyOf(await account.get("/v1/account")).active;
    const live = await stored.rows("SELECT 1 FROM batches WHERE accountId = ? AND remaining > 0", account.id);
    return queued + running + live.length === 0;
  });

async function cancelAll(account: TestAccount) {
  for (const { id } of bodyOf(await account.get("/v1/batches?limit=1000")).items)
    bodyOf(await account.delete(`/v1/batches/${id}`));
}

test("an account with no credits cannot fill the database with cached tasks, and may go on once it pays", async () => {
  const account = await accountWith(500_000, 1);
  await account.run(CACHED);
  const before = await stored.databaseBytes();
  const batch = batchOf(30, () => ({ ...CACHED, metadata: LARGEST_METADATA }));
  await flood(() => account.post("/v1/batches", batch));
  await ended(account);
  const refusal = await flood(() => account.post("/v1/batches", batch), 1);
  expect((await stored.databaseBytes()) - before).toBeLessThan(500_000);
  expect(refusal.body.error.message).toContain("maxUnchargedBytesPerDay");
  const retryAt = Date.now() + 1000 * Number(refusal.headers.get("retry-after"));
  expect(retryAt % 86_400_000).toBeLessThan(60_000);
  const batches = bodyOf(await account.get("/v1/batches")).items;
  const packs = await stored.objects(`packs/${account.id}/`);
  expect(packs.filter((key) => key.endsWith("/metadata"))).toHaveLength(batches.length);

  await stored.gateway.admin.post(`/v1/admin/accounts/${account.id}/credits`, { amount: 50, reference: "paid" });
  for (let task = 0; task < 10; task++) expect((await account.run(PAGE)).status).toBe("succeeded");
  expect((await account.post("/v1/batches", batch)).status).toBe(202);
});

test.for([
  ["is paid for, however heavy", 1],
  ["has a price of 0", 0],
] as const)("work that succeeds is never stopped if it %s", async ([, http]) => {
  await stored.configure({ prices: { http } });
  const account = await accountWith(120_000);
  for (let round = 0; round < 6; round++) {
    const batch = batchOf(4, () => ({ url: `${PAGE.url}/${LONG_PATH}`, mode: "http" }));
    for (const id of bodyOf(await account.post("/v1/batches", batch)).taskIds) await account.wait(id);
  }
  await stored.configure({ prices: { http: 1 } });
});

test("keys, webhooks, profiles and sessions that do not open count too", async () => {
  const account = await accountWith(0);
  const churn = (path: string, body: object) => async () => {
    const answer = await account.post(path, body);
    return answer.status === 201 ? account.delete(`${path}/${answer.body.id}`) : answer;
  };
  await flood(churn("/v1/profiles", { name: "Heavy", notes: "名".repeat(5000) }), 1);
  await flood(churn("/v1/webhooks", { url: `${stored.receiver.url}/${LONG_PATH}` }), 1);
  await flood(churn("/v1/keys", {}), 1);
  await flood(() => account.post("/v1/sessions", PAGE), 1);
});

describe("in bulk", { tags: ["full/fuzz"] }, () => {
  const hooks = (count: number) => async (account: TestAccount) => {
    for (let hook = 0; hook < count; hook++) bodyOf(await account.post("/v1/webhooks", { url: stored.receiver.url }));
  };
  const callback = () => ({ callbackUrl: `${stored.receiver.url}/${LONG_PATH}` });

  test.for<[string, number, () => object, ((account: TestAccount) => Promise<unknown>)?]>([
    ["cached tasks", 100, () => CACHED, (account) => account.run(CACHED)],
    ["cancelled tasks", 100, () => QUEUED],
    ["metadata that stays in the database", 100, () => ({ ...QUEUED, metadata: "m".repeat(1800) })],
    ["long URLs and callback URLs", 5, () => ({ ...QUEUED, url: `${PAGE.url}/${LONG_PATH}`, ...callback() }), hooks(1)],
    ["URLs of half a page", 40, () => ({ ...QUEUED, url: `${PAGE.url}/${"p".repeat(1750)}` })],
    [
      "long hosts, each a new one",
      100,
      () => ({ ...QUEUED, url: `https://${serial++}.${"host.".repeat(45)}example/` }),
    ],
    ["large requests", 100, () => ({ pool: "idle", html: "h".repeat(6000) })],
    ["tasks that time out in the queue", 100, () => ({ ...QUEUED, queueTimeoutMs: 1 })],
    ["tasks that fail with long errors", 50, () => ({ url: `${PAGE.url}/fail/${"p".repeat(3800)}` })],
    ["20 webhooks", 10, () => QUEUED, hooks(20)],
  ])("%s add at most a tenth more than the limit", async ([name, size, task, prepare]) => {
    const account = await accountWith(2_000_000);
    await prepare?.(account);
    const before = await stored.databaseBytes();
    await flood(() => account.post("/v1/batches", batchOf(size, task)));
    if (!/time out|fail/.test(name)) await cancelAll(account);
    await ended(account);
    for (const { id } of bodyOf(await account.get("/v1/webhooks")).items) await account.delete(`/v1/webhooks/${id}`);
    expect((await stored.databaseBytes()) - before).toBeLessThan(2_200_000);
  });

  test("by default a new account can fill its queue, and cancelling without end adds under 10 MB", async () => {
    const account = await stored.gateway.createAccount({ credits: 1e6 });
    const before = await stored.databaseBytes();
    const task = () => ({ ...QUEUED, url: `${PAGE.url}/${serial++}`, metadata: { order: serial } });
    for (let queued = 0; queued < DEFAULT_LIMITS.maxQueued; queued += 1000)
      bodyOf(await account.post("/v1/batches", batchOf(1000, task)));
    await cancelAll(account);
    await flood(async () => {
      const answer = await account.post("/v1/batches", batchOf(100, task));
      return answer.status === 202 ? account.delete(`/v1/batches/${answer.body.id}`) : answer;
    });
    expect((await stored.databaseBytes()) - before).toBeLessThan(10_000_000);
    expect((await account.run(PAGE)).status).toBe("succeeded");
  });
});
