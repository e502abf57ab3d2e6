import { expect, test } from "vitest";
import { allItems, balanceOf, PAGE, submit, useGateway } from "./setup.ts";

const gateway = useGateway();

test("of 50 tasks sent at once against 100 credits, exactly 20 are accepted", async () => {
  const node = await gateway.node({ onTask: (task) => node.succeed(task) });
  const account = await gateway.account({ credits: 100 });
  const answers = await Promise.all(Array.from({ length: 50 }, () => account.post("/v1/tasks", gateway.task())));
  const accepted = answers.filter(({ status }) => status < 300);
  const refused = answers.filter(({ status }) => status === 402);
  expect([accepted.length, refused.length]).toEqual([20, 30]);
  for (const { body } of refused) {
    expect(body.error).toMatchObject({ code: "insufficient_credits", details: { required: 5, balance: 0 } });
  }
  for (const { body } of accepted)
    expect(await account.wait(body.id)).toMatchObject({ status: "succeeded", credits: 5 });

  const ledger = await allItems(account, "/v1/ledger?limit=7");
  expect(ledger.map((entry) => entry.balance)).toEqual(Array.from({ length: 21 }, (_, at) => at * 5));
  expect(ledger.reduce((sum, entry) => sum + entry.amount, 0)).toBe(0);
  expect((await account.get("/v1/account")).body).toMatchObject({ balance: 0, active: { queued: 0, running: 0 } });
});

test("a task that fails, waits too long or is cancelled costs nothing", async () => {
  const node = await gateway.node({ slots: { browser: 1 } });
  const account = await gateway.account({ credits: 20 });
  const failing = await submit(account, gateway.task());
  const running = await submit(account, gateway.task());
  const waiting = await submit(account, gateway.task());
  const impatient = await submit(account, gateway.task({ queueTimeoutMs: 50 }));

  expect(await account.wait(impatient)).toMatchObject({ status: "failed", credits: 0, error: { code: "no_capacity" } });
  expect((await account.delete(`/v1/tasks/${waiting}`)).body).toMatchObject({
    status: "cancelled",
    credits: 0,
    attempts: 0,
  });
  await node.fail(await node.nextTask(), "timeout");
  expect(await account.wait(failing)).toMatchObject({
    status: "failed",
    credits: 0,
    result: null,
    error: { code: "timeout" },
  });

  const assignment = await node.nextTask();
  expect((await account.get(`/v1/tasks/${running}`)).body).toMatchObject({
    status: "running",
    credits: 5,
    attempts: 1,
  });
  expect((await account.delete(`/v1/tasks/${running}`)).body).toMatchObject({ status: "cancelled", credits: 0 });
  expect(await node.next("cancel")).toMatchObject({ jobId: running });
  expect(await node.succeed(assignment)).toBe(409);
  expect(await balanceOf(account)).toBe(20);
});

test("an Idempotency-Key gives one task and one charge, even once the credits are gone", async () => {
  const account = await gateway.account({ credits: 5 });
  const key = { "idempotency-key": "order 17" };
  const task = { ...PAGE, metadata: { a: 1, b: 2 } };
  const answers = await Promise.all(Array.from({ length: 8 }, () => account.post("/v1/tasks", task, key)));
  const reordered = await account.post("/v1/tasks", { metadata: { b: 2, a: 1 }, ...PAGE }, key);
  expect(new Set([...answers, reordered].map(({ status, body }) => `${status} ${body.id}`))).toEqual(
    new Set([`202 ${reordered.body.id}`]),
  );
  expect((await account.get("/v1/account")).body).toMatchObject({ balance: 0, active: { queued: 1 } });

  const other = await account.post("/v1/tasks", { html: "other" }, key);
  expect([other.status, other.body.error.code]).toEqual([409, "idempotency_conflict"]);
  const stranger = await gateway.account();
  expect((await stranger.post("/v1/tasks", task, key)).body.id).not.toBe(reordered.body.id);
});

test("credits are added once per reference", async () => {
  const account = await gateway.account({ credits: 0 });
  const path = `/v1/admin/accounts/${account.id}/credits`;
  const answers = await Promise.all(
    Array.from({ length: 5 }, () => gateway.admin.post(path, { amount: 70, reference: "pay_1" })),
  );
  expect(answers.filter(({ body }) => body.applied)).toHaveLength(1);
  expect((await gateway.admin.post(path, { amount: 71, reference: "pay_1" })).status).toBe(409);
  expect((await gateway.admin.post(path, { amount: -1, reference: "pay_2" })).status).toBe(400);
  expect((await gateway.admin.post("/v1/admin/accounts/acct_none/credits", { amount: 1, reference: "x" })).status).toBe(
    404,
  );
  expect(await allItems(account, "/v1/ledger")).toMatchObject([
    { kind: "credit", amount: 70, balance: 70, reference: "pay_1" },
  ]);
});
