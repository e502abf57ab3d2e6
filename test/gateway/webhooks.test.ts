import { Webhook } from "standardwebhooks";
import { afterEach, expect, test } from "vitest";
import { verifyWebhook } from "../../sdk/verify-webhook.ts";
import { bodyOf } from "../support/client.ts";
import { type Site, startSite } from "../support/site.ts";
import { until } from "../support/until.ts";
import { allItems, PAGE, useGateway } from "./setup.ts";

const gateway = useGateway({ env: { FOXGATE_WEBHOOK_RETRY_MS: "200" } });
let receiver: Site;
afterEach(() => receiver?.stop());

async function subscribe(options: object = {}, credits = 1000) {
  receiver = await startSite({ "*": { status: 204 } });
  const node = await gateway.node({
    onTask: async (task) => ((await node.read(task)).html ? node.fail(task) : node.succeed(task)),
  });
  const account = await gateway.account({ credits });
  const hook = bodyOf(await account.post("/v1/webhooks", { url: `${receiver.url}/hook`, ...options }));
  const verified = () => receiver.requests.map(({ body, headers }) => new Webhook(hook.secret).verify(body, headers));
  const deliveries = () => allItems(account, `/v1/webhooks/${hook.id}/deliveries`);
  return {
    account,
    hook,
    deliveries,
    events: (count: number) => until(() => receiver.requests.length >= count).then(verified),
    logged: (fields: object) => until(async () => expect((await deliveries())[0]).toMatchObject(fields) ?? true),
  };
}

test("ended tasks, an ended batch and a low balance each arrive once, signed", async () => {
  const { account, hook, events, deliveries } = await subscribe({}, 20);
  await account.patch("/v1/account", { lowBalanceThreshold: 16 });
  const tasks = [gateway.task({ metadata: { order: 7 } }), { html: "fails", pool: gateway.pool }];
  const batch = bodyOf(await account.post("/v1/batches", { tasks }));
  const byType = Object.fromEntries((await events(4)).map((event) => [event.type, event]));
  const { result: _result, ...summary } = await account.wait(batch.taskIds[0]);
  expect(byType["task.succeeded"]).toEqual({ type: "task.succeeded", timestamp: summary.finishedAt, data: summary });
  expect(byType["task.failed"].data).toMatchObject({
    id: batch.taskIds[1],
    credits: 0,
    error: { code: "navigation_failed" },
  });
  expect(byType["batch.ended"].data).toMatchObject({ id: batch.id, counts: { succeeded: 1, failed: 1 } });
  expect(byType["balance.low"].data).toEqual({ accountId: account.id, balance: 10, threshold: 16 });

  await account.run(gateway.task());
  expect((await deliveries()).map((one) => one.type).filter((type) => type === "balance.low")).toHaveLength(1);
  expect(JSON.stringify((await account.get("/v1/webhooks")).body)).not.toContain(hook.secret);
  expect((await (await gateway.account()).get(`/v1/webhooks/${hook.id}/deliveries`)).status).toBe(404);
});

test("callbackUrl must be on a registered origin, and takes the place of the webhook's URL", async () => {
  const { account, events, deliveries } = await subscribe({ events: [] });
  const elsewhere = await account.post("/v1/tasks", gateway.task({ callbackUrl: "https://elsewhere.example/x" }));
  expect([elsewhere.status, elsewhere.body.error.details.field]).toEqual([400, "callbackUrl"]);
  await account.run(gateway.task());
  const task = await account.run(gateway.task({ callbackUrl: `${receiver.url}/orders/7?x=1` }));
  expect(await events(1)).toMatchObject([{ data: { id: task.id } }]);
  expect([receiver.requests[0].url, (await deliveries()).length]).toEqual(["/orders/7?x=1", 1]);
});

test("a failed delivery is tried again under the same id, also after the stack is killed", async () => {
  const { account, events, logged } = await subscribe();
  receiver.routes["*"] = { status: 503, headers: { "retry-after": "2" } };
  await account.run(gateway.task());
  await logged({ status: "pending", statusCode: 503 });
  await gateway.stack.kill();
  const before = receiver.requests.length;
  receiver.routes["*"] = { status: 200 };
  await gateway.stack.restart();
  await events(before + 1);
  expect(new Set(receiver.requests.map(({ headers }) => headers["webhook-id"])).size).toBe(1);
  await logged({ status: "delivered", statusCode: 200, error: null, nextAttemptAt: null });
});

test("after a rotation the old secret and the new both verify, and a debit tells of a low balance", async () => {
  const { account, hook, events, deliveries } = await subscribe();
  const rotated = bodyOf(await account.post(`/v1/webhooks/${hook.id}/rotate`));
  expect(rotated.secret).not.toBe(hook.secret);
  expect((Date.parse(rotated.previousSecretExpiresAt) - Date.now()) / 3_600_000).toBeCloseTo(24, 1);
  await gateway.admin.post(`/v1/admin/accounts/${account.id}/debits`, { amount: 5000, reference: "chargeback" });
  const [event] = await events(1);
  expect(event).toMatchObject({ type: "balance.low", data: { balance: 0, threshold: 100 } });
  const [{ body, headers }] = receiver.requests;
  const stranger = `whsec_${"A".repeat(32)}`;
  expect(new Webhook(rotated.secret).verify(body, headers)).toEqual(event);
  for (const secret of [hook.secret, rotated.secret, [stranger, rotated.secret]]) {
    expect(await verifyWebhook({ secret, headers, body })).toEqual(event);
  }
  await expect(verifyWebhook({ secret: [stranger], headers, body })).rejects.toThrow("No signature matches");
  expect(await deliveries()).toMatchObject([{ url: hook.url }]);
  expect((await (await gateway.account()).post(`/v1/webhooks/${hook.id}/rotate`)).status).toBe(404);
});

test("backlogs at endpoints that hang or refuse hold up no other account", async () => {
  const broken = await startSite({ "/hangs": () => undefined, "/refuses": { status: 500 } });
  const owners = [];
  try {
    for (const path of ["/hangs", "/hangs", "/refuses"]) {
      const owner = await gateway.account();
      owners.push(owner);
      await owner.post("/v1/webhooks", { url: broken.url + path });
      const batch = bodyOf(await owner.post("/v1/batches", { tasks: Array(70).fill(PAGE) }));
      await owner.delete(`/v1/batches/${batch.id}`);
    }
    const seen = (path: string) => broken.requests.filter((request) => request.path === path).length;
    await until(() => seen("/hangs") >= 12 && seen("/refuses") > 70);
    const { account, events } = await subscribe();
    const task = await account.run(gateway.task());
    expect(await events(1)).toMatchObject([{ data: { id: task.id } }]);
    expect(broken.connections.filter((socket) => !socket.destroyed).length).toBeGreaterThanOrEqual(12);
  } finally {
    for (const { id } of owners) await gateway.admin.delete(`/v1/admin/accounts/${id}`);
    await broken.stop();
  }
});

test("410 disables a webhook, and a redelivery brings it back", async () => {
  const { account, hook, deliveries, logged } = await subscribe();
  receiver.routes["*"] = { status: 410 };
  await account.run(gateway.task());
  await logged({ status: "failed", attempts: 1 });
  await account.run(gateway.task());
  expect((await account.get("/v1/webhooks")).body.items).toMatchObject([{ status: "disabled" }]);
  const [only, ...more] = await deliveries();
  expect(more).toEqual([]);
  expect((await account.post(`/v1/webhooks/${hook.id}/deliveries/msg_none/redeliver`)).status).toBe(404);
  expect((await account.get("/v1/webhooks")).body.items).toMatchObject([{ status: "disabled" }]);
  receiver.routes["*"] = { status: 200 };
  expect((await account.post(`/v1/webhooks/${hook.id}/deliveries/${only.id}/redeliver`)).status).toBe(202);
  await logged({ id: only.id, status: "delivered", attempts: 2 });
});

test("a redirect is not followed, and an address that is not allowed is refused", async () => {
  const { account, logged } = await subscribe();
  const second = await startSite({ "*": "reached" });
  try {
    receiver.routes["*"] = { status: 307, headers: { location: second.url } };
    await account.run(gateway.task());
    await logged({ statusCode: 307, error: expect.stringContaining("not followed") });
    await gateway.stack.restart({ env: { FOXGATE_ALLOW_PRIVATE: receiver.host } });
    const { error } = (await account.post("/v1/webhooks", { url: second.url })).body;
    expect(error).toMatchObject({ code: "target_denied", message: expect.stringContaining("FOXGATE_ALLOW_PRIVATE") });
    expect(second.connections).toHaveLength(0);
  } finally {
    await second.stop();
  }
});
