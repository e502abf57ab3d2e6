// @module-tag full/chaos
import { expect, onTestFinished, test } from "vitest";
import { bodyOf, startSite, startStack, until } from "../support/index.ts";

const SLOTS = 4;
const QUEUE = 16;

test("ten times capacity is refused at no charge while the pool is stuck, and accepted again once it moves", async () => {
  const gate = Promise.withResolvers<string>();
  const site = await startSite({ "*": () => gate.promise });
  onTestFinished(site.stop);
  const stack = await startStack({ env: { FOXGATE_HTTP_SLOTS: String(SLOTS) } });
  onTestFinished(stack.stop);
  bodyOf(await stack.admin.patch("/v1/admin/settings", { maxPoolQueued: QUEUE }));
  const account = await stack.createAccount({ credits: 1000 });
  const task = { url: site.url, mode: "http", timeoutMs: 300_000 };
  const offer = (count, query = "") =>
    Promise.all(Array.from({ length: count }, () => account.post(`/v1/tasks${query}`, task)));

  const running = await offer(SLOTS);
  await until(() => site.requests.length === SLOTS);
  const answers = [...running, ...(await offer(10 * (SLOTS + QUEUE)))];
  const accepted = answers.filter(({ status }) => status === 202);
  expect(accepted).toHaveLength(SLOTS + QUEUE);
  // A caller that is willing to wait is refused too, rather than held.
  for (const refusal of [...answers.filter(({ status }) => status !== 202), ...(await offer(1, "?waitMs=60000"))]) {
    expect(refusal).toMatchObject({ status: 503, body: { error: { code: "no_capacity" } } });
    expect(Number(refusal.headers.get("retry-after"))).toBeGreaterThan(0);
  }

  gate.resolve("<title>Page</title>");
  for (const { body } of accepted) expect(await account.wait(body.id)).toMatchObject({ status: "succeeded" });
  for (const { body } of await offer(QUEUE, "?waitMs=60000")) expect(body).toMatchObject({ status: "succeeded" });
  expect(bodyOf(await account.get("/v1/account")).balance).toBe(1000 - accepted.length - QUEUE);
});
