// @module-tag full/chaos
import { afterAll, beforeAll, expect, test } from "vitest";
import { bodyOf, type Stack, startSite, startStack, type TestAccount, type TestNode, until } from "../support/index.ts";
import { openSession } from "./driver.ts";

const site = await startSite({ "*": "<title>Page</title>" });
const js = (script) => ({ type: "evaluate", script });
let stack: Stack;
let node: TestNode;
let account: TestAccount;

async function openWithProfile(name) {
  const { id } = bodyOf(await account.post("/v1/profiles", { name }));
  const saved = async () => bodyOf(await account.get(`/v1/profiles/${id}/state`)).cookies.map(({ name }) => name);
  return { saved, session: await openSession(account, { url: site.url, profile: id }) };
}

beforeAll(async () => {
  stack = await startStack({ nodes: 0, env: { FOXGATE_LEASE_MS: "6000" } });
  node = await stack.startNode({ env: { FOXGATE_PROFILE_SAVE_MS: "500" } });
  account = await stack.createAccount();
});
afterAll(() => Promise.all([stack?.stop(), site.stop()]));

test("a session survives a gateway restart, and a call that was cut off has run once", async () => {
  const session = await openSession(account, { url: site.url });
  const held = Promise.withResolvers();
  site.routes["/held"] = () => held.promise;
  const count = () =>
    session.send([js("await fetch('/held'); return window.n = (window.n ?? 0) + 1")], {}, { "idempotency-key": "k" });
  const cutOff = count().catch(() => "cut off");
  await until(() => site.requests.some(({ path }) => path === "/held"));
  await stack.kill();
  held.resolve("released");
  expect(await cutOff).toBe("cut off");
  await stack.restart();
  expect(bodyOf(await count()).results).toEqual([{ ok: true, value: 1 }]);
  expect(await session.run(js("n"))).toBe(1);
  expect(await session.close()).toMatchObject({ closeReason: "requested" });
});

test("a killed node's session closes as node_lost, and its profile has what was saved on the way", async () => {
  const { session, saved } = await openWithProfile("lost");
  await session.run(js("document.cookie = 'early=1'"));
  await until(async () => (await saved()).includes("early"));
  await node.kill();
  expect(await session.closed()).toMatchObject({ closeReason: "node_lost" });
  expect(await saved()).toEqual(["early"]);
});

test("a draining node finishes the call in hand, saves the profile and closes the session", async () => {
  const draining = await stack.startNode({ env: { FOXGATE_PROFILE_SAVE_MS: "3600000" } });
  const { session, saved } = await openWithProfile("drained");
  const running = session.run(js("fetch('/began')"), { type: "wait", ms: 2500 }, js("document.cookie = 'last=1'"));
  await until(() => site.requests.some(({ path }) => path === "/began"));
  await draining.kill("SIGTERM");
  expect(await running).toBe("last=1");
  expect(await session.closed()).toMatchObject({ closeReason: "node_drained" });
  expect([await saved(), await draining.exited]).toEqual([["last"], 0]);
  expect(bodyOf(await stack.admin.get("/v1/admin/audit"))).toMatchObject({ ok: true });
});

test("neither a cancelled task nor a session that the gateway gave up saves its profile", async () => {
  const paused = await stack.startNode({ env: { FOXGATE_PROFILE_SAVE_MS: "3600000" } });
  const { session, saved } = await openWithProfile("given up");
  await session.run(js("document.cookie = 'session=1'"));
  await paused.kill("SIGSTOP");
  const closed = await session.closed().finally(() => paused.kill("SIGCONT"));
  expect(closed).toMatchObject({ closeReason: "node_lost" });
  await until(() => paused.logs().includes("task cancelled"));

  const actions = [js("document.cookie = 'task=1'; await fetch('/set')"), { type: "wait", ms: 300_000 }];
  const { id } = bodyOf(await account.post("/v1/tasks", { url: site.url, profile: "given up", actions }));
  await until(() => site.requests.some(({ path }) => path === "/set"));
  expect(bodyOf(await account.delete(`/v1/tasks/${id}`))).toMatchObject({ status: "cancelled", credits: 0 });

  await paused.kill("SIGTERM");
  expect([await paused.exited, await saved()]).toEqual([0, []]);
  expect(paused.logs()).not.toContain("could not save the profile");
});
