import { expect, test } from "vitest";
import { bodyOf } from "../support/client.ts";
import { until } from "../support/until.ts";
import { allItems, balanceOf, useGateway } from "./setup.ts";

const MINUTE_MS = 1000;
const gateway = useGateway({ env: { FOXGATE_SESSION_MINUTE_MS: String(MINUTE_MS), FOXGATE_LEASE_MS: "4500" } });
const TITLE = { actions: [{ type: "title" }] };

async function open({ credits = 1000, limits = {}, fields = {} } = {}) {
  const node = await gateway.node();
  const account = await gateway.account({ credits, limits });
  const opening = account.post("/v1/sessions", { pool: gateway.pool, ...fields });
  const call = await node.next("call");
  await node.reply(call, null);
  const session = bodyOf(await opening);
  const path = `/v1/sessions/${session.id}`;
  const read = async () => (await account.get(path)).body;
  return {
    node,
    account,
    session,
    call,
    path,
    read,
    closed: () => until(async () => (await read()).status === "closed").then(read),
    async obeyClose(durationMs = 1e9) {
      const { reason } = await node.next("close");
      await node.report(call, { status: "closed", reason, durationMs });
    },
  };
}

test("a session is charged by the started minute, and not for the time its callback took", async () => {
  const { account, session, path, read, obeyClose } = await open();
  expect(session).toMatchObject({ status: "open", credits: 5, engine: "chromium" });
  await until(async () => (await read()).credits >= 20);
  const closing = account.delete(path);
  await obeyClose(2.5 * MINUTE_MS);
  expect((await closing).body).toMatchObject({
    status: "closed",
    closeReason: "requested",
    credits: 15,
    liveUrl: null,
  });
  expect(await balanceOf(account)).toBe(985);
  expect(await allItems(account, "/v1/usage?groupBy=mode")).toMatchObject([
    { group: "session", tasks: 0, credits: 15 },
  ]);
  expect((await account.post(`${path}/actions`, TITLE)).body.error.code).toBe("session_closed");
  expect((await account.delete(path)).body.credits).toBe(15);
});

test("a session that has taken actions still refuses strangers, and everyone once it has closed", async () => {
  const { node, account, path, obeyClose } = await open();
  const acting = account.post(`${path}/actions`, TITLE);
  await node.reply(await node.next("call"), { results: [] });
  expect((await acting).body).toEqual({ results: [] });

  const runOnly = gateway.stack.client(bodyOf(await account.post("/v1/keys", { scopes: ["run"] })).key);
  for (const stranger of [await gateway.account(), runOnly]) {
    expect((await stranger.post(`${path}/actions`, TITLE)).status).toBe(404);
  }
  await Promise.all([account.delete(path), obeyClose()]);
  for (const request of [TITLE, { actions: [{ type: "evaluate", script: `"${"x".repeat(99_000)}"` }] }]) {
    expect(await account.post(`${path}/actions`, request)).toMatchObject({
      status: 410,
      body: { error: { code: "session_closed", details: { closeReason: "requested" } } },
    });
  }
});

test("it closes when the credits run out", async () => {
  const { account, closed, obeyClose } = await open({ credits: 12 });
  await obeyClose();
  expect(await closed()).toMatchObject({ closeReason: "insufficient_credits", credits: 10 });
  expect((await account.post("/v1/sessions", { pool: gateway.pool })).status).toBe(402);
});

test("it closes at its maximum age, without starting another minute", async () => {
  const { closed, obeyClose } = await open({ fields: { maxDurationMs: 2 * MINUTE_MS } });
  await obeyClose();
  expect(await closed()).toMatchObject({ closeReason: "max_duration", credits: 10 });
});

test("it closes when its account is suspended", async () => {
  const { node, account } = await open();
  await gateway.admin.patch(`/v1/admin/accounts/${account.id}`, { status: "suspended" });
  expect((await node.next("close")).reason).toBe("account_suspended");
});

test("when its node dies, a waiting action is told and billing stops at the last heartbeat", async () => {
  const { node, account, session, path, read } = await open();
  node.disconnect();
  const action = await account.post(`${path}/actions`, TITLE);
  expect([action.status, action.body.error.details]).toEqual([410, { closeReason: "node_lost" }]);
  const { lastHeartbeatAt } = (await allItems(gateway.admin, "/v1/admin/nodes")).find(({ id }) => id === node.id);
  const minutes = Math.max(1, Math.ceil((Date.parse(lastHeartbeatAt) - Date.parse(session.createdAt)) / MINUTE_MS));
  expect((await read()).credits).toBeLessThanOrEqual(5 * minutes);
  expect((await allItems(account, "/v1/ledger"))[0]).toMatchObject({ kind: "refund", sessionId: session.id });
});

test("a call that a dropped socket lost is sent again under its id, and a session outlives a gateway restart", async () => {
  const { node, account, call, path } = await open();
  const acting = account.post(`${path}/actions`, TITLE);
  const first = await node.next("call");
  await node.connect({ leases: [call] });
  expect(await node.next("call")).toEqual(first);
  await node.reply(first, { results: [{ ok: true, value: "One" }] });
  expect((await acting).body.results[0].value).toBe("One");

  await gateway.stack.kill();
  await gateway.stack.restart({ env: { FOXGATE_LEASE_MS: "30000" } });
  await node.connect({ leases: [call] });
  const again = account.post(`${path}/actions`, TITLE);
  await node.reply(await node.next("call"), { results: [{ ok: true, value: "Two" }] });
  expect((await again).body.results[0].value).toBe("Two");
});

test("one that does not open is refunded, and its Idempotency-Key can be used again", async () => {
  const node = await gateway.node();
  const account = await gateway.account({ credits: 1000 });
  const send = () => account.post("/v1/sessions", { pool: gateway.pool }, { "idempotency-key": "k" });
  const failing = send();
  const { callId } = await node.next("call");
  node.send({ type: "reply", callId, reply: { ok: false, error: { code: "navigation_failed", message: "No." } } });
  expect(await failing).toMatchObject({ status: 502, body: { error: { code: "navigation_failed" } } });
  expect(await balanceOf(account)).toBe(1000);
  const opening = send();
  await node.reply(await node.next("call"), null);
  expect((await send()).body.id).toBe((await opening).body.id);
});

test("maxSessions holds, and only the owner sees a session", async () => {
  const { account, path } = await open({ limits: { maxSessions: 1 } });
  expect((await account.post("/v1/sessions", { pool: gateway.pool })).body.error.code).toBe("concurrency_limit");
  const stranger = await gateway.account();
  const answers = [
    await stranger.get(path),
    await stranger.delete(path),
    await stranger.post(`${path}/actions`, TITLE),
  ];
  expect(answers.map(({ status }) => status)).toEqual([404, 404, 404]);
  expect((await stranger.post("/v1/sessions", {})).body.error.code).toBe("no_capacity");
  const reader = gateway.stack.client((await account.post("/v1/keys", { scopes: ["read"] })).body.key);
  expect((await reader.get("/v1/sessions?status=open")).body.items).toMatchObject([{ status: "open", liveUrl: null }]);
});
