// @module-tag full/chaos
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { processesInGroups } from "../../pool/browser-node/browsers/testing/rig.ts";
import { bodyOf, type Stack, startSite, startStack, type TestAccount, type TestNode, until } from "../support/index.ts";
import { openSession } from "./driver.ts";

describe.skipIf(process.platform !== "linux")("a node whose browser is closed whenever it is idle", async () => {
  const site = await startSite({ "*": "<title>Page</title>" });
  let stack: Stack;
  let node: TestNode;
  let account: TestAccount;

  /** Of every browser that the node has started. */
  const browserPids = () =>
    [...node.logs().matchAll(/"browserPid":(\d+)[^\n]*"browser started"/g)].map(([, pid]) => Number(pid));
  const noBrowser = () => until(() => processesInGroups(browserPids()).length === 0);

  /** Runs a task whose first request is never answered, and signals its browser meanwhile. */
  async function runThrough(signal, task = {}) {
    const path = `/${site.requests.length}`;
    const asked = () => site.requests.filter((request) => request.path === path).length;
    site.routes[path] = () => (asked() > 1 ? "<title>Again</title>" : undefined);
    const running = account.run({ url: site.url + path, timeoutMs: 100_000, ...task });
    await until(asked);
    process.kill(browserPids().at(-1), signal);
    return running;
  }

  beforeAll(async () => {
    stack = await startStack({ nodes: 0 });
    node = await stack.startNode({
      env: { FOXGATE_SLOTS: "3", FOXGATE_BROWSER_IDLE_MS: "300", FOXGATE_ENGINE: "chromium" },
    });
    account = await stack.createAccount();
  });
  afterAll(() => Promise.all([stack?.stop(), site.stop()]));

  test("finishes three tasks that arrive at once on a cold browser", async () => {
    await noBrowser();
    const tasks = await Promise.all([1, 2, 3].map(() => account.run({ url: site.url })));
    expect(tasks).toMatchObject(Array(3).fill({ status: "succeeded", attempts: 1 }));
  });

  test.for(["SIGKILL", "SIGSTOP"])("replaces a browser after %s, and runs its task again", async (signal) => {
    expect(await runThrough(signal)).toMatchObject({ attempts: 2, credits: 5, result: { title: "Again" } });
  });

  const STALLING = `<script>onload = () => setTimeout(() => {
    const request = new XMLHttpRequest(); request.open("GET", "/stall", false); request.send();
  })</script>`;
  // It loads only once its frame has stalled, so the task cannot end first.
  const WITH_STALLED_FRAME = 'Part<iframe src="/frame" sandbox="allow-scripts"></iframe><img src="/once-stalled">';

  /** Runs a task whose page stalls the first time that it is read, and signals its browser meanwhile. */
  async function readThrough(signal, first, task = {}) {
    const path = `/${site.requests.length}`;
    const count = (wanted) => site.requests.filter((request) => request.path === wanted).length;
    const stalls = count("/stall");
    const stalled = until(() => count("/stall") > stalls);
    site.routes["/stall"] = () => {};
    site.routes["/frame"] = STALLING;
    site.routes["/once-stalled"] = () => stalled.then(() => "Now");
    site.routes[path] = () => (count(path) > 1 ? "Whole" : first);
    const running = account.run({ url: site.url + path, outputs: ["text"], timeoutMs: 100_000, ...task });
    await stalled;
    // Nothing shows that the read has begun. An earlier signal must give the same result.
    await sleep(300);
    process.kill(browserPids().at(-1), signal);
    return running;
  }

  test.for([
    ["its page", STALLING + WITH_STALLED_FRAME],
    ["a frame of its page", WITH_STALLED_FRAME],
  ])("runs a task again whose browser dies while %s is read", async ([, first]) => {
    expect(await readThrough("SIGKILL", first)).toMatchObject({ attempts: 2, credits: 5, result: { text: "Whole" } });
  });

  test("counts a browser that is told to quit as crashed", async () => {
    const task = await readThrough("SIGTERM", STALLING, { actions: [{ type: "wait", ms: 100 }] });
    expect(task).toMatchObject({ credits: 0, error: { code: "browser_crashed" } });
    await noBrowser();
  });

  test("refunds a task with actions instead", async () => {
    const task = await runThrough("SIGKILL", { actions: [{ type: "title" }] });
    expect(task).toMatchObject({ attempts: 1, credits: 0, error: { code: "browser_crashed" } });
  });

  test("closes a session with its browser, and tells the action in hand", async () => {
    const session = await openSession(account, { url: site.url });
    const running = session.send([{ type: "evaluate", script: "fetch('/acting'); await new Promise(() => {})" }]);
    await until(() => site.requests.some(({ path }) => path === "/acting"));
    process.kill(browserPids().at(-1), "SIGKILL");
    expect(bodyOf(await running).results).toMatchObject([{ error: { code: "browser_crashed" } }]);
    expect(await session.closed()).toMatchObject({ closeReason: "browser_crashed" });
  });

  test.for([
    ["network process", /NetworkService/],
    ["renderer", /--type=renderer/],
  ])("tells a navigation in a session that a %s died", async ([, kind]) => {
    const path = `/${site.requests.length}`;
    const pids = () =>
      processesInGroups(browserPids()).flatMap(({ pid, commandLine }) => (kind.test(commandLine) ? pid : []));
    site.routes[path] = `<iframe src="${path}/frame" sandbox="allow-scripts"></iframe>`;
    site.routes[`${path}/frame`] = '<img src="image">';
    site.routes[`${path}/image`] = () => {};
    const session = await openSession(account, { url: site.url });
    const running = session.send([{ type: "navigate", url: site.url + path, waitUntil: "load" }]);
    await until(() => site.requests.some((request) => request.path === `${path}/image`));
    for (const pid of pids()) process.kill(pid, "SIGKILL");
    expect(bodyOf(await running).results).toMatchObject([{ error: { code: "browser_crashed" } }]);
    expect(await session.closed()).toMatchObject({ closeReason: "browser_crashed" });
  });

  test("leaves no process, zombie or folder after 20 launches", { timeout: 300_000 }, async () => {
    for (let round = 0; browserPids().length < 20; round++) {
      const task = await (round % 2 === 0 ? runThrough("SIGKILL") : account.run({ url: site.url }));
      expect(task.status).toBe("succeeded");
      await noBrowser();
    }
    await until(() => readdirSync(join(stack.dataDir, "nodes", node.id, "tmp")).length === 0);
    // Zombies keep their entry in /proc.
    expect(browserPids().filter((pid) => existsSync(`/proc/${pid}`))).toEqual([]);
    expect(bodyOf(await stack.admin.get("/v1/admin/audit"))).toMatchObject({ ok: true });
  });
});
