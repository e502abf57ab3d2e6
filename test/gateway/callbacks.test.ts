import { expect, test } from "vitest";
import { NODE_ROUTES } from "../../protocol/jobs.ts";
import { CLOSE_CODES } from "../../protocol/node-messages.ts";
import { allItems, balanceOf, submit, useGateway } from "./setup.ts";

const gateway = useGateway({ env: { FOXGATE_LEASE_MS: "3000" } });
const FAILED = { status: "failed", error: { code: "timeout", message: "Forged." } };

async function runningTask(fields = {}) {
  const node = await gateway.node();
  const account = await gateway.account({ credits: 100 });
  const id = await submit(account, gateway.task(fields));
  return { node, account, id, task: await node.nextTask() };
}

test("a callback that is unsigned, altered, stale or from another node changes nothing", async () => {
  const { node, account, id, task } = await runningTask();
  const other = await gateway.node();
  const forgeries = {
    unsigned: { sent: { headers: {} } },
    body: { signed: { body: JSON.stringify(await node.success(task)) } },
    path: { signed: { path: NODE_ROUTES.outcome("task_other") } },
    method: { signed: { method: "PUT" } },
    stale: { signed: { timestampMs: Date.now() - 360_000 } },
    early: { signed: { timestampMs: Date.now() + 360_000 } },
  };
  for (const [name, forgery] of Object.entries(forgeries))
    expect(await node.report(task, FAILED, forgery), name).toBe(401);
  expect(await other.report(task, FAILED)).toBe(409);
  expect(await other.upload(task, "result", "{}")).toBe(409);
  expect(await node.report({ ...task, attempt: 2 }, FAILED)).toBe(409);
  const swapped = await node.request("PUT", NODE_ROUTES.blob(id, "result"), 1, "signed", { sent: { body: "swapped" } });
  expect(swapped.status).toBe(401);

  expect((await account.get(`/v1/tasks/${id}`)).body).toMatchObject({ status: "running", credits: 5 });
  expect(await node.succeed(task)).toBe(204);
  expect(await account.wait(id)).toMatchObject({ status: "succeeded", result: { html: "<p>ok</p>" } });
});

test("a repeated callback settles once", async () => {
  const { node, account, id, task } = await runningTask();
  const statuses = await Promise.all(Array.from({ length: 6 }, () => node.fail(task)));
  expect(statuses.sort()).toEqual([204, 409, 409, 409, 409, 409]);
  expect(await node.succeed(task)).toBe(409);
  expect((await account.wait(id)).status).toBe("failed");
  expect((await allItems(account, "/v1/ledger")).map((entry) => entry.amount)).toEqual([5, -5, 100]);
});

test("a lapsed lease moves the task on, and the older attempt is refused", async () => {
  const { node, account, id, task } = await runningTask();
  const successor = await gateway.node();
  node.disconnect();
  const second = await successor.nextTask();
  expect(second).toMatchObject({ jobId: id, attempt: 2 });
  expect(await node.succeed(task, { html: "late" })).toBe(409);
  expect(await successor.succeed(task, { html: "old attempt" })).toBe(409);
  await node.connect({ leases: [task] });
  expect(await node.next("cancel")).toMatchObject({ jobId: id, attempt: 1 });
  await successor.succeed(second, { html: "second" });
  expect(await account.wait(id)).toMatchObject({ attempts: 2, credits: 5, result: { html: "second" } });
});

test("a task is given up after three attempts", async () => {
  const { node, account, id } = await runningTask();
  for (let restart = 0; restart < 3; restart++) await node.connect({ newProcess: true });
  expect(await account.wait(id)).toMatchObject({
    status: "failed",
    attempts: 3,
    credits: 0,
    error: { code: "node_lost" },
  });
});

test.each([
  [{ method: "POST" }, "failed"],
  [{ actions: [{ type: "click", selector: "a" }] }, "failed"],
  [{ method: "POST", retry: true }, "running"],
])("after its node is lost, a task with %j is %s", async (fields, status) => {
  const { node, account, id } = await runningTask(fields);
  await node.connect({ newProcess: true });
  expect((await account.get(`/v1/tasks/${id}`)).body.status).toBe(status);
  expect(await balanceOf(account)).toBe(status === "failed" ? 100 : 95);
});

test("a dropped socket loses nothing: a held task is reclaimed, and one that never arrived is sent again", async () => {
  const { node, account, id, task } = await runningTask({ method: "POST" });
  const missed = await submit(account, gateway.task({ method: "POST" }));
  await node.nextTask();
  await node.connect({ leases: [task] });
  expect(await node.nextTask()).toMatchObject({ jobId: missed, attempt: 1 });
  await node.succeed(task);
  expect(await account.wait(id)).toMatchObject({ status: "succeeded", attempts: 1 });
});

test("a task survives the gateway being killed and staying down past the lease", async () => {
  const { node, account, id, task } = await runningTask({ method: "POST" });
  const lapsesAt = Date.now() + 3500;
  await gateway.stack.kill();
  await new Promise((resolve) => setTimeout(resolve, lapsesAt - Date.now()));
  await gateway.stack.restart({ env: { FOXGATE_LEASE_MS: "30000" } });
  await node.connect({ leases: [task] });
  expect(await node.succeed(task)).toBe(204);
  expect(await account.wait(id)).toMatchObject({ status: "succeeded", attempts: 1 });
});

test("a crashed browser is another attempt, and a declined task is none", async () => {
  const { node, account, id, task } = await runningTask();
  await node.report(task, { status: "declined" });
  await node.fail(await node.nextTask(), "browser_crashed");
  await node.succeed(await node.nextTask());
  expect(await account.wait(id)).toMatchObject({ status: "succeeded", attempts: 2, credits: 5 });
});

test("a revoked node loses its work at once and cannot come back", async () => {
  const { node, id, task } = await runningTask();
  const successor = await gateway.node();
  await gateway.admin.delete(`/v1/admin/nodes/${node.id}`);
  expect(await node.closeCode()).toBe(CLOSE_CODES.revoked);
  expect(await node.succeed(task)).toBe(409);
  expect((await successor.nextTask()).jobId).toBe(id);
  await expect(node.connect()).rejects.toThrow("401");
});

test("a draining node finishes what it holds and gets no more", async () => {
  const { node, account, id, task } = await runningTask();
  expect((await gateway.admin.post(`/v1/admin/nodes/${node.id}/drain`)).body).toMatchObject({
    status: "draining",
    busy: { browser: 1 },
  });
  await node.next("drain");
  expect((await account.post("/v1/tasks", gateway.task())).body.status).toBe("queued");
  await node.succeed(task);
  expect((await account.wait(id)).status).toBe("succeeded");
});

test("a node with another protocol version is told so", async () => {
  const node = await gateway.node();
  node.send({ type: "hello", protocolVersion: 999 });
  expect(await node.closeCode()).toBe(CLOSE_CODES.incompatible);
});
