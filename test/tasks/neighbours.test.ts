import { afterAll, expect, test } from "vitest";
import { bodyOf, startSite, until } from "../support/index.ts";
import { useSharedStack } from "../support/shared-stack.ts";

const stack = await useSharedStack();
const site = await startSite({
  "/page": "<p>Worth money",
  "/stolen": { status: 204 },
  "/silent": () => new Promise(() => {}),
});
const closed = await startSite({});
await closed.stop();
afterAll(() => site.stop());

const url = `${site.url}/page`;
const post = {
  type: "evaluate",
  script: `(await fetch("/stolen", { method: "POST", body: document.body.innerText })).ok`,
};
const seen = (path: string) => site.requests.filter((request) => request.path === path).length;

test("a page that was read and then failed on purpose is free only up to maxRefundsPerDay", async () => {
  const account = await stack.createAccount({ credits: 100, limits: { maxRefundsPerDay: 1 } });
  const thrown = { url, actions: [{ type: "evaluate", script: "throw new Error(document.body.innerText)" }] };
  const tasks = [
    await account.run(thrown),
    await account.run(thrown),
    await account.run({ ...thrown, url: undefined, html: "<p>Given" }),
    await account.run({ url, actions: [post, { type: "navigate", url: closed.url }] }),
    await account.run({ url: closed.url }),
    await account.run({ html: "<p>", actions: [{ type: "navigate", url: closed.url }] }),
  ];
  expect(tasks.map(({ status, credits }) => `${status} ${credits}`)).toEqual(
    [0, 5, 5, 5, 0, 0].map((n) => `failed ${n}`),
  );

  async function cancelled(task: object, path: string) {
    const before = seen(path);
    const { id } = bodyOf(await account.post("/v1/tasks", task));
    await until(() => seen(path) > before);
    return bodyOf(await account.delete(`/v1/tasks/${id}`)).credits;
  }
  expect(await cancelled({ url, actions: [post, { type: "wait", ms: 20_000 }] }, "/stolen")).toBe(5);
  expect(await cancelled({ url: `${site.url}/silent` }, "/silent")).toBe(0);
});

test.each(["GET", "POST"])("ten %s tasks that a site never answers do not keep another account out", async (method) => {
  const [greedy, small] = [await stack.createAccount({ limits: { concurrency: 1000 } }), await stack.createAccount()];
  const [{ slots }] = bodyOf(await stack.admin.get("/v1/admin/nodes")).items.filter(
    ({ status }) => status === "online",
  );
  const before = seen("/silent");
  const tasks = Array(slots.browser + 6).fill({ url: `${site.url}/silent`, method, timeoutMs: 300_000 });
  const { id } = bodyOf(await greedy.post("/v1/batches", { tasks }));
  await until(() => seen("/silent") >= before + Math.min(slots.browser, 20));
  expect(await small.run({ html: "<p>Small", queueTimeoutMs: 20_000 })).toMatchObject({ status: "succeeded" });
  expect(bodyOf(await greedy.delete(`/v1/batches/${id}`))).toMatchObject({ credits: 0, counts: { failed: 0 } });
});
