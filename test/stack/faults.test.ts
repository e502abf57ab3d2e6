// @module-tag full/chaos
import { readFileSync } from "node:fs";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { processTree, stillRunning } from "../../infra/local/processes.ts";
import { LIMITS } from "../../protocol/limits.ts";
import { bodyOf, type Site, type Stack, startSite, startStack, until } from "../support/index.ts";

let stack: Stack;
let site: Site;

beforeAll(async () => {
  site = await startSite();
  stack = await startStack({ env: { FOXGATE_LEASE_MS: "4000", FOXGATE_SLOTS: "2" } });
});
afterAll(() => Promise.all([stack?.stop(), site?.stop()]));

/** A page that keeps its visitors waiting until it is released. */
function heldPage(path) {
  const { promise, resolve } = Promise.withResolvers();
  site.routes[path] = () => promise;
  return {
    task: { url: site.url + path, outputs: ["text"], timeoutMs: 90_000 },
    visited: () => until(() => site.requests.some((request) => request.path === path)),
    release: () => resolve("released"),
  };
}

const submit = async (account, task) => bodyOf(await account.post("/v1/tasks", task)).id;

async function expectSettled(account, ids) {
  const tasks = await Promise.all(ids.map(account.wait));
  expect(tasks.map((task) => task.result?.text.trim() ?? task.error)).toEqual(ids.map(() => "released"));
  expect((await account.get("/v1/account")).body.balance).toBe(10_000 - 5 * ids.length);
  expect((await stack.admin.get("/v1/admin/audit")).body).toEqual({ ok: true, problems: [] });
  return tasks;
}

const findProcess = (pattern) =>
  processTree(stack.process.pid).find(({ pid }) => pattern.test(readFileSync(`/proc/${pid}/cmdline`, "utf8")));

test("an oversized upload gets the gateway's 413", async () => {
  const account = await stack.createAccount();
  const { status, body } = await account.post("/v1/tasks", { html: "x".repeat(4 * LIMITS.requestBytes) });
  expect([status, body.error.code]).toEqual([413, "too_large"]);
});

test("when a node is killed mid-task, another finishes the task", async () => {
  const account = await stack.createAccount();
  const page = heldPage("/node-killed");
  const doomed = await stack.startNode({ pool: "pair" });
  const id = await submit(account, { ...page.task, pool: "pair" });
  await page.visited();
  await doomed.kill("SIGKILL");
  page.release();
  const rescuer = await stack.startNode({ pool: "pair" });
  onTestFinished(() => rescuer.stop());
  const [task] = await expectSettled(account, [id]);
  expect(task.attempts).toBe(2);
});

test("when the whole stack is killed and restarted, every accepted task still ends", async () => {
  const account = await stack.createAccount();
  const page = heldPage("/stack-killed");
  const ids = await Promise.all(Array.from({ length: 6 }, () => submit(account, page.task)));
  await page.visited();
  await stack.kill();
  page.release();
  await stack.restart();
  await expectSettled(account, ids);
});

test.runIf(process.platform === "linux").each([
  ["workerd", /workerd\0serve/, "workerd died"],
  ["the runtime's process", /runtime-process/, "The Workers stopped"],
  ["a local node", /foxgate\.js\0node/, "Node local-1 stopped"],
])("when %s dies mid-task, it is restarted and the task ends", async (name, command, notice) => {
  const account = await stack.createAccount();
  const page = heldPage(`/${name.replace(/\W/g, "-")}`);
  const id = await submit(account, page.task);
  await page.visited();
  const victim = findProcess(command);
  const tree = processTree(victim.pid);
  process.kill(victim.pid, "SIGKILL");
  await until(() => stack.process.logs().includes(notice) && stillRunning(tree).length === 0);
  page.release();
  await until(async () => (await account.get("/ready")).status === 200);
  await expectSettled(account, [id]);
});

test("SIGTERM lets a running task finish, then leaves no process", async () => {
  const account = await stack.createAccount();
  const page = heldPage("/drained");
  const id = await submit(account, page.task);
  await page.visited();
  const tree = processTree(stack.process.pid);
  stack.process.signal("SIGTERM");
  await until(async () => (await account.get("/ready")).status === 503);
  page.release();
  expect(await stack.process.exited).toBe(0);
  expect(stillRunning(tree)).toEqual([]);
  await stack.restart();
  const [task] = await expectSettled(account, [id]);
  expect(task.attempts).toBe(1);
});

test("when only the parent is killed, its children follow", async () => {
  await (await stack.createAccount()).run({ html: "so that a browser is running" });
  const tree = processTree(stack.process.pid);
  expect(tree.length).toBeGreaterThan(4);
  stack.process.signal("SIGKILL");
  await until(() => stillRunning(tree).length === 0);
});
