import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { checkGateway } from "../../cli/doctor/gateway.ts";
import { register } from "../../infra/nodes/registration.ts";
import { tokenRefusal } from "../../infra/nodes/signed-requests.ts";
import { readConfig } from "../../pool/browser-node/config.ts";
import { statedSettings } from "../../pool/browser-node/stated-settings.ts";
import { formatNodeToken, parseNodeToken } from "../../protocol/node-auth.ts";
import { nodeSettingsSchema } from "../../protocol/node-messages.ts";
import { ENROLMENT_LIMITS } from "../../protocol/nodes.ts";
import { useCommand } from "../cli/command.ts";
import { routerRoutes } from "../openapi/router-routes.ts";
import { makeTempDir, removeDir } from "../support/cli.ts";
import { bodyOf } from "../support/client.ts";
import { type FakeNodeOptions, startFakeNode } from "../support/fake-node.ts";
import { startWorker, type TestWorker } from "../support/worker.ts";
import { allItems } from "./setup.ts";

const cli = useCommand();
let gateway: TestWorker;

beforeAll(async () => {
  gateway = await startWorker("gateway", { env: { FOXGATE_ALLOW_PRIVATE: "gateway.test" } });
  bodyOf(await gateway.admin.patch("/v1/admin/settings", { anonymousRequestsPerMinute: 100_000 }));
});
afterAll(() => gateway?.stop());

const sql = (query: string, ...values: unknown[]) =>
  gateway.bindings.DB.prepare(query)
    .bind(...values)
    .all();
const enrol = async (pool: string) => bodyOf(await gateway.admin.post("/v1/admin/enrolments", { pool }));
const addNode = (token: string, fields = {}) => gateway.client(token).post("/v1/admin/nodes", { name: "a", ...fields });
const nodesOf = async (pool: string) =>
  (await allItems(gateway.admin, "/v1/admin/nodes?limit=1000")).filter((node) => node.pool === pool);
const operator = () => ({ FOXGATE_URL: gateway.url, FOXGATE_ADMIN_TOKEN: gateway.adminToken });

async function fakeNode(options: FakeNodeOptions, admin = gateway.admin) {
  const node = await startFakeNode({ url: gateway.url, admin }, options);
  onTestFinished(node.disconnect);
  return node;
}

test("a token registers nodes in its own pool until it is revoked, and opens no other route", async () => {
  const { id, token } = await enrol("eu");
  const node = bodyOf(await addNode(token));
  expect(node.pool).toBe("eu");
  expect((await addNode(token, { pool: "default" })).body.error).toMatchObject({ code: "forbidden" });
  const listed = await allItems(gateway.admin, "/v1/admin/enrolments");
  expect(listed).toMatchObject([{ id, pool: "eu", nodes: 1 }]);
  expect(JSON.stringify([listed, await sql("SELECT * FROM enrolments")])).not.toContain(token.slice(4));

  const guarded = (await routerRoutes()).filter(({ access }) => access !== "open" && access !== "anonymous");
  const admitted = [];
  for (const { method, path } of guarded) {
    const { status } = await gateway.client(token).send(method, path.replace(/:\w+/g, node.id));
    if (status !== 401) admitted.push(`${method} ${path}`);
  }
  expect(admitted).toEqual(["POST /v1/admin/nodes"]);
  const signIn = await gateway.client().send("POST", "/v1/sign-in", { secret: token }, { "x-foxgate-dashboard": "1" });
  expect(signIn.status).toBe(401);

  bodyOf(await gateway.admin.delete(`/v1/admin/enrolments/${id}`));
  expect((await addNode(token)).status).toBe(401);
  expect(await tokenRefusal(gateway.url, parseNodeToken(node.token))).toBeNull();
});

test("a leaked token is revoked by name with its nodes, and no others", async () => {
  const { token, joinCommand } = await cli.json(
    ["admin", "enrolments", "create", "Lost", "--pool", "leak"],
    operator(),
  );
  expect(joinCommand).toContain(`FOXGATE_ENROL_TOKEN=${token} FOXGATE_ALLOW_PRIVATE=gateway.test foxgate node`);
  await fakeNode({ pool: "leak" });
  const stranger = await fakeNode({ pool: "leak" }, gateway.client(token));
  expect(await cli.json(["admin", "enrolments", "revoke", "lost", "--nodes"], operator())).toMatchObject({
    revokedNodes: 1,
  });
  expect(await stranger.closeCode()).toBe(4001);
  expect((await nodesOf("leak")).map(({ status }) => status)).toEqual(["revoked", "online"]);
});

test("tokens, and the nodes of one, are bounded even when requests race", async () => {
  const { id, token } = await enrol("full");
  await sql(
    `INSERT INTO nodes (id, name, pool, createdAt, enrolmentId) SELECT 'node_' || value, 'a', 'full', 0, ?1 FROM json_each(?2)`,
    id,
    JSON.stringify([...Array(ENROLMENT_LIMITS.nodesPerToken - 2).keys()]),
  );
  const accepted = async (times: number, send: () => Promise<{ status: number }>) => {
    const statuses = (await Promise.all(Array.from({ length: times }, send))).map(({ status }) => status);
    expect(statuses.filter((status) => status !== 201 && status !== 409)).toEqual([]);
    return statuses.filter((status) => status === 201).length;
  };
  expect(await accepted(6, () => addNode(token))).toBe(2);
  await sql("UPDATE nodes SET revokedAt = ?1 WHERE id = 'node_0'", Date.now());
  await sql("UPDATE nodes SET revokedAt = ?1 WHERE id = 'node_1'", Date.now() - ENROLMENT_LIMITS.revokedNodeMs - 1);
  expect(await accepted(3, () => addNode(token))).toBe(1);

  const room = ENROLMENT_LIMITS.tokens - (await allItems(gateway.admin, "/v1/admin/enrolments")).length;
  expect(await accepted(room + 5, () => gateway.admin.post("/v1/admin/enrolments", { pool: "full" }))).toBe(room);
  await gateway.bindings.DB.exec("DELETE FROM enrolments WHERE pool = 'full'; DELETE FROM nodes WHERE pool = 'full'");
});

test("an enrolled node keeps its identity over restarts and a change of token, and revokes itself", async () => {
  const root = makeTempDir();
  onTestFinished(() => removeDir(root));
  let starts = 0;
  let saved: string | undefined;
  // A folder is claimed by one process, so each start gets a copy of what the last one saved.
  async function start(secret: string) {
    const dataDir = join(root, String(starts++));
    const path = join(dataDir, "registrations/node-a/token.json");
    mkdirSync(dirname(path), { recursive: true });
    if (saved) writeFileSync(path, saved);
    const registration = await register({ gatewayUrl: gateway.url, secret, dataDir, name: "a", notify: expect.fail });
    saved = readFileSync(path, "utf8");
    expect(saved).not.toContain(secret);
    return registration;
  }
  const [first, second, elsewhere] = [await enrol("kept"), await enrol("kept"), await enrol("moved")];
  const { token } = await start(first.token);
  bodyOf(await gateway.admin.delete(`/v1/admin/enrolments/${first.id}`));
  expect((await start(first.token)).token).toBe(token);
  expect((await start(second.token)).token).toBe(token);
  bodyOf(await gateway.admin.delete(`/v1/admin/nodes/${parseNodeToken(token).nodeId}`));
  await expect(start(first.token)).rejects.toThrow(/did not register.*enrolment token/);
  expect((await start(second.token)).token).not.toBe(token);
  expect((await nodesOf("kept")).map(({ status }) => status)).toEqual(["offline", "revoked", "revoked"]);
  await (await start(elsewhere.token)).revoke();
  expect(await nodesOf("moved")).toMatchObject([{ status: "revoked", enrolmentId: elsewhere.id }]);
});

const STAND_IN = formatNodeToken({ pool: "a", nodeId: "node_0", secret: "0".repeat(64) });
const stated = (env: Record<string, string>) =>
  statedSettings(readConfig({ FOXGATE_URL: gateway.url, FOXGATE_NODE_TOKEN: STAND_IN, ...env }));

test("the node list, the CLI and doctor name the node that lacks its pool's settings, and the next command has them", async () => {
  const joined = (name: string, settings?: object) => fakeNode({ pool: "mixed", name, settings });
  const tabs = { FOXGATE_JOB_TABS: "20" };
  await joined("first", stated({ ...tabs, FOXGATE_ALLOW_PRIVATE: "10.0.0.0/8,Shop.test:80,[::1]:3000" }));
  await joined(
    "reordered",
    stated({ ...tabs, FOXGATE_ALLOW_PRIVATE: "[0::1]:3000 shop.test:80, 10.1.2.3/8,10.0.0.0/8" }),
  );
  await joined("earlier release");
  await fakeNode({ pool: "other", settings: stated({}) });
  expect((await nodesOf("mixed")).flatMap((node) => node.differences)).toEqual([]);

  const lacking = await joined("second", stated(tabs));
  const setting = "FOXGATE_ALLOW_PRIVATE";
  expect((await nodesOf("mixed")).map((node) => node.differences)).toEqual([
    [{ setting, from: ["first", "reordered"] }],
    [],
    [{ setting, from: ["second"] }],
    [{ setting, from: ["second"] }],
  ]);
  const list = "10.0.0.0/8,[::1]:3000,shop.test:80";
  const sentence = `The nodes of the pool mixed differ: ${setting} is "${list}" on first, reordered; unset on second.`;
  expect((await cli.run(["admin", "nodes", "list"], operator())).stdout).toContain(sentence);
  const checks = await checkGateway({ ...operator(), FOXGATE_ENROL_TOKEN: (await enrol("mixed")).token });
  expect(checks).toContainEqual({ name: "pools", status: "warning", detail: sentence });
  expect(checks).toContainEqual({ name: "enrol token", status: "ok", detail: "accepted" });
  const { joinCommand } = await cli.json(["admin", "nodes", "create", "third", "--pool", "mixed"], operator());
  expect(joinCommand).toMatch(/^FOXGATE_URL=\S+ FOXGATE_NODE_TOKEN=\S+ FOXGATE_ALLOW/);
  expect(joinCommand).toContain(` ${setting}='${list}' FOXGATE_JOB_TABS=20 foxgate node`);
  await lacking.stop();
  expect((await nodesOf("mixed")).flatMap((node) => node.differences)).toEqual([]);
});

test("a list too long to state can be compared, and only valid values of known settings reach a command", async () => {
  const long = (size: number) =>
    stated({ FOXGATE_ALLOW_PRIVATE: Array.from({ length: size }, (_, at) => `host-${at}`).join() });
  expect(nodeSettingsSchema.parse(long(500))).not.toEqual(long(501));
  await fakeNode({ pool: "odd", settings: { ...long(500), NODE_OPTIONS: "1", FOXGATE_JOB_TABS: "1; true" } });
  expect((await enrol("odd")).joinSettings).toEqual({ FOXGATE_ALLOW_PRIVATE: "gateway.test" });
});
