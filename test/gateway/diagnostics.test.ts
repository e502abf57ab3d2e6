import { expect, test } from "vitest";
import { ARTIFACT_MARK } from "../../protocol/jobs.ts";
import { sealText } from "../../protocol/sealing.ts";
import { bodyOf } from "../support/client.ts";
import { until } from "../support/until.ts";
import { balanceOf, submit, useGateway } from "./setup.ts";

const gateway = useGateway();
const error = { code: "timeout", message: "It took too long." };

async function failWithDiagnostics(node) {
  const task = await node.nextTask();
  await node.upload(task, "shot", "pixels", "image/png");
  const json = JSON.stringify({ title: "Planted", screenshot: { url: "@shot" } }).replace("@", ARTIFACT_MARK);
  await node.report(task, { status: "failed", error, diagnostics: { inline: await sealText(task.key, json) } });
}

test("diagnostics come with the failed task alone, are no cached answer, and are erased with it", async () => {
  const node = await gateway.node();
  const account = await gateway.account({ credits: 100 });
  const waiting = account.post("/v1/tasks?waitMs=60000", gateway.task());
  await failWithDiagnostics(node);
  const { id, ...ended } = bodyOf(await waiting);
  expect(ended).toMatchObject({ status: "failed", credits: 0, result: null, diagnostics: { title: "Planted" } });
  const link = (await account.wait(id)).diagnostics.screenshot.url;
  expect(await (await fetch(link)).text()).toBe("pixels");
  for (const path of ["/v1/tasks", "/v1/tasks?format=csv", `/v1/tasks/${id}?result=false`])
    expect(JSON.stringify(await account.get(path))).not.toContain("Planted");
  expect((await account.post("/v1/tasks", gateway.task({ maxAgeMs: 1e6 }))).body.cached).toBe(false);

  await account.delete(`/v1/tasks/${id}`);
  expect((await fetch(link)).status).toBe(410);
  expect(await account.wait(id)).not.toHaveProperty("diagnostics");
  expect((await account.get(`/v1/tasks/${id}/request`)).status).toBe(410);
  expect((await account.post(`/v1/tasks/${id}/rerun`)).status).toBe(410);
});

test.each([{ inline: "garbled" }, { blob: "never-uploaded" }, "no payload"])(
  "diagnostics that cannot be read (%j) lose neither the failure nor the refund",
  async (diagnostics) => {
    const node = await gateway.node();
    const account = await gateway.account({ credits: 100 });
    const id = await submit(account, gateway.task());
    expect(await node.report(await node.nextTask(), { status: "failed", error, diagnostics })).toBe(204);
    const task = await account.wait(id);
    expect([task.error.code, task.diagnostics, await balanceOf(account)]).toEqual(["timeout", undefined, 100]);
  },
);

test("a result has warnings once, whether or not its node wrote them", async () => {
  const node = await gateway.node();
  const account = await gateway.account();
  const warnings = [{ code: "truncated", message: "Cut." }];
  for (const result of [{ url: "é" }, { statusCode: 200 }, { warnings, url: "é" }]) {
    for (const isBlob of [false, true]) {
      const id = await submit(account, gateway.task());
      const task = await node.nextTask();
      if (isBlob) await node.upload(task, "result", JSON.stringify(result));
      await node.report(
        task,
        isBlob ? { status: "succeeded", result: { blob: "result" } } : await node.success(task, result),
      );
      const answer = await fetch(`${gateway.stack.url}/v1/tasks/${id}`, {
        headers: { authorization: `Bearer ${account.key}` },
      });
      expect(await answer.text()).toContain(`"result":${JSON.stringify({ warnings: [], ...result })}}`);
    }
  }
});

test("a request is shown without its secrets, and runs again with them", async () => {
  const node = await gateway.node();
  const account = await gateway.account({ credits: 10 });
  const request = gateway.task({
    url: "https://user:planted@site.example/page",
    params: { page: 2 },
    method: "POST",
    body: { token: "planted" },
    headers: { "x-token": "planted" },
    auth: { username: "ann", password: "planted" },
    cookies: [{ name: "sid", value: "planted" }],
    proxy: "proxy.example:8080:user:planted",
    maxAgeMs: 1e6,
    metadata: { text: "mine" },
    actions: [
      { type: "fill", selector: "#password", text: "planted" },
      { type: "fillForm", fields: { "#pin": "planted", type: ["planted"] } },
      { type: "fillForm", fields: [{ label: "Card", value: "planted" }] },
      { type: "setCookies", cookies: { sid: "planted" } },
      { type: "upload", selector: "input", files: [{ name: "a.txt", text: "planted".repeat(20_000) }] },
      {
        type: "request",
        url: "https://a:planted@site.example/",
        headers: { a: "planted" },
        params: { key: "planted" },
      },
      { type: "evaluate", script: "login('planted')" },
      { type: "extract", fields: { text: "h1" } },
    ],
  });
  const id = await submit(account, request);
  const shown = bodyOf(await account.get(`/v1/tasks/${id}/request`));
  expect(JSON.stringify(shown)).not.toContain("planted");
  expect(shown.request).toMatchObject({
    url: "https://[hidden]@site.example/page",
    params: { page: 2 },
    auth: { username: "ann", password: "[hidden]" },
    proxy: "http://[hidden]@proxy.example:8080",
    metadata: { text: "mine" },
  });
  expect([shown.request.actions[0].selector, shown.request.actions[7].fields]).toEqual(["#password", { text: "h1" }]);
  expect(shown.hidden).toEqual(expect.arrayContaining(["headers.x-token", "cookies[0].value", "actions[0].text"]));
  const first = await node.nextTask();
  const job = await node.read(first);
  await node.succeed(first);

  const rerun = () => account.post(`/v1/tasks/${id}/rerun`, undefined, { "idempotency-key": "once" });
  const again = await rerun();
  expect(again).toMatchObject({ status: 202, body: { cached: false, credits: 5, metadata: { text: "mine" } } });
  expect(await node.read(await node.nextTask())).toEqual({ ...job, maxAgeMs: 0 });
  expect((await rerun()).body.id).toBe(again.body.id);
  expect((await account.post(`/v1/tasks/${id}/rerun`)).body.error.code).toBe("insufficient_credits");

  const withScopes = async (...scopes) => gateway.stack.client(bodyOf(await account.post("/v1/keys", { scopes })).key);
  const strangers = [await withScopes("read"), await withScopes("run"), await gateway.account()];
  const statuses = async (client) =>
    [await client.get(`/v1/tasks/${id}/request`), await client.post(`/v1/tasks/${id}/rerun`)].map(
      ({ status }) => status,
    );
  expect(await Promise.all(strangers.map(statuses))).toEqual([
    [200, 403],
    [404, 404],
    [404, 404],
  ]);
});

test("a task that never reached a node keeps only a small request", async () => {
  await gateway.node({ slots: { browser: 1 } });
  const account = await gateway.account();
  await submit(account, gateway.task());
  const statuses = [];
  for (const length of [10, 5000, 200_000]) {
    const id = await submit(account, { html: "x".repeat(length), pool: gateway.pool });
    await account.delete(`/v1/tasks/${id}`);
    statuses.push((await account.get(`/v1/tasks/${id}/request`)).status);
  }
  expect(statuses).toEqual([200, 410, 410]);
});

test("diagnostics and the request expire as a result does", async () => {
  await gateway.admin.patch("/v1/admin/settings", { resultRetentionMs: 1000 });
  const node = await gateway.node();
  const account = await gateway.account();
  const waiting = account.post("/v1/tasks?waitMs=60000", gateway.task());
  await failWithDiagnostics(node);
  const { id, diagnostics } = bodyOf(await waiting);
  await until(async () => (await account.get(`/v1/tasks/${id}/request`)).status === 410);
  expect(await account.wait(id)).not.toHaveProperty("diagnostics");
  expect((await fetch(diagnostics.screenshot.url)).status).toBe(410);
});
