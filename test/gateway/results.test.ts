import { expect, test } from "vitest";
import { ARTIFACT_MARK } from "../../protocol/jobs.ts";
import { until } from "../support/until.ts";
import { submit, useGateway } from "./setup.ts";

const gateway = useGateway();

/** Runs a task whose large result names one artifact. */
async function taskWithArtifact(content: string, contentType: string) {
  const node = await gateway.node();
  const account = await gateway.account();
  const id = await submit(account, gateway.task());
  const task = await node.nextTask();
  const html = "é\u0001".repeat(200_000);
  await node.upload(task, "body", content, contentType);
  await node.upload(task, "result", JSON.stringify({ html, body: { url: "@body" } }).replace("@", ARTIFACT_MARK));
  await node.report(task, { status: "succeeded", result: { blob: "result" } });
  const { result } = await account.wait(id);
  expect(result.html).toBe(html);
  return { account, id, link: result.body.url as string };
}

test("a waiting request is answered by the result", async () => {
  const node = await gateway.node();
  const account = await gateway.account();
  const waiting = account.post("/v1/tasks?waitMs=60000", gateway.task());
  const task = await node.nextTask();
  expect((await account.get(`/v1/tasks/${task.jobId}?waitMs=20`)).body.status).toBe("running");
  await node.succeed(task);
  expect(await waiting).toMatchObject({
    status: 200,
    body: { status: "succeeded", error: null, result: { html: "<p>ok</p>" } },
  });
});

test("a request too large for a message reaches the node whole", async () => {
  const node = await gateway.node();
  const html = "<p>große Seite</p>".repeat(200_000);
  await submit(await gateway.account(), { html, pool: gateway.pool });
  expect((await node.read(await node.nextTask())).html).toBe(html);
});

test.each(["text/html", "image/svg+xml"])("an artifact of type %s cannot run on the gateway's origin", async (type) => {
  const content = "<script>alert(1)</script>";
  const response = await fetch((await taskWithArtifact(content, type)).link);
  expect(await response.text()).toBe(content);
  expect(Object.fromEntries(response.headers)).toMatchObject({
    "content-type": type,
    "content-disposition": expect.stringMatching(/^attachment/),
    "content-security-policy": expect.stringMatching(/^sandbox;/),
    "x-content-type-options": "nosniff",
  });
});

test("an artifact's link cannot be stretched, and ends when the result is erased", async () => {
  const { account, id, link } = await taskWithArtifact("x".repeat(600_000), "image/png");
  expect((await (await fetch(link)).bytes()).length).toBe(600_000);
  expect((await fetch(link.replace(/\.(\d{13})\./, (_, time) => `.${Number(time) + 1}.`))).status).toBe(403);

  expect((await account.delete(`/v1/tasks/${id}?erase=false`)).body.resultExpiresAt).not.toBeNull();
  expect((await fetch(link).then((kept) => kept.bytes())).length).toBe(600_000);

  expect((await account.delete(`/v1/tasks/${id}`)).body).toMatchObject({
    status: "succeeded",
    credits: 5,
    result: null,
  });
  expect((await fetch(link)).status).toBe(410);
  expect((await account.get(`/v1/tasks/${id}`)).body.error.code).toBe("result_expired");
  expect((await account.get(`/v1/tasks/${id}?result=false`)).body).toMatchObject({
    status: "succeeded",
    resultExpiresAt: null,
  });
});

test("the account shows what is queued and what is running", async () => {
  await gateway.node({ slots: { browser: 2 } });
  const account = await gateway.account();
  for (let count = 0; count < 5; count++) await submit(account, gateway.task());
  await until(async () => (await account.get("/v1/account")).body.active.running === 2);
  expect((await account.get("/v1/account")).body.active).toEqual({ queued: 3, running: 2, sessions: 0 });
});
