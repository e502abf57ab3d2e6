import { join } from "node:path";
import { Webhook } from "standardwebhooks";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { rotateMasterKey } from "../../infra/local/master-rotation.ts";
import { newMasterKey } from "../../infra/local/secrets.ts";
import { readWorkerConfig, WORKERS_FOLDER } from "../../infra/workers/configs.ts";
import { startRuntime } from "../../infra/workers/runtime.ts";
import { fromBase64, fromUtf8, toBase64, toHex, toUtf8 } from "../../protocol/encoding.ts";
import { ARTIFACT_MARK, NODE_ROUTES } from "../../protocol/jobs.ts";
import { MASTER_KEY_ROUTES, WRONG_MASTER_KEY } from "../../protocol/master-key.ts";
import { signNodeRequest } from "../../protocol/node-auth.ts";
import { seal, sealText, unseal, unsealText } from "../../protocol/sealing.ts";
import { DASHBOARD_HEADER } from "../../protocol/sign-in.ts";
import { createSigner } from "../../protocol/signing.ts";
import type { TestAccount } from "../support/callers.ts";
import { bodyOf } from "../support/client.ts";
import { type FakeNode, startFakeNode } from "../support/fake-node.ts";
import { type RotatingGateway, startRotatingGateway } from "../support/rotating-gateway.ts";
import { startSite } from "../support/site.ts";
import { until } from "../support/until.ts";
import { PAGE, submit } from "./setup.ts";

const SLOW = { timeout: 300_000 };
const INSTALLING = { ...SLOW, tags: ["full/packaging"] };
const PROXY = "http://me:hunter2@proxy.example:8080";
const stateWith = (value: string) => ({
  cookies: [{ name: "sid", value, domain: "a.example", path: "/" }],
  origins: [],
});

let gateway: RotatingGateway;
beforeAll(async () => {
  gateway = await startRotatingGateway();
});
afterAll(() => gateway?.stop());

/** What the holder of a master key can work out. */
async function holderOf(masterKey: string) {
  const sign = await createSigner(masterKey);
  const key = async (ownerId: string) => toBase64(await sign(`sealing\n${ownerId}`));
  return {
    key,
    digest: async (purpose: string, subject: string) => toHex(await sign(`digest:${purpose}\n${subject}`)),
    opens: async (ownerId: string, sealed: Uint8Array<ArrayBuffer>) =>
      unseal(await key(ownerId), sealed).then(Boolean, () => false),
  };
}

async function finishWithArtifact(node: FakeNode, task) {
  await node.upload(task, "body", "artifact", "text/plain");
  const result = JSON.stringify({ body: { url: "@body" } }).replace("@", ARTIFACT_MARK);
  expect(await node.report(task, { status: "succeeded", result: { inline: await sealText(task.key, result) } })).toBe(
    204,
  );
}

test("work and data outlast two rotations, and the old key opens and forges nothing new", SLOW, async () => {
  const receiver = await startSite({ "*": { status: 204 } });
  onTestFinished(() => receiver.stop());
  const node = await startFakeNode(gateway, { slots: { browser: 1 } });
  onTestFinished(() => node.disconnect());
  const account = await gateway.createAccount();
  const textAt = async (url: string) => bodyOf(await gateway.client().get(url));
  const profile = bodyOf(await account.post("/v1/profiles", { name: "shop", proxies: [PROXY] })).id;
  // More than one call of the re-sealing takes.
  for (let at = 0; at < 30; at++) await account.post("/v1/profiles", { name: `other ${at}`, proxies: [PROXY] });
  const exported = await fetch(`${gateway.url}/v1/profiles/shop/export`, { headers: { "x-api-key": account.key } });
  const archive = await exported.bytes();

  const once = () => account.post("/v1/tasks", PAGE, { "idempotency-key": "once" });
  const ended = bodyOf(await once()).id;
  await finishWithArtifact(node, await node.nextTask());
  const oldLink = (await account.wait(ended)).result.body.url;
  const hook = bodyOf(await account.post("/v1/webhooks", { url: receiver.url, events: ["task.succeeded"] }));

  const opening = account.post("/v1/sessions", { profile });
  const session = await node.next("call");
  await node.reply(session, null);
  const { liveUrl } = bodyOf(await opening);
  const sessionKey = (await node.read(session)).profileAccess.key;
  const write = async (part, value: object) =>
    node.request(
      "PUT",
      NODE_ROUTES.profile(session.jobId, part),
      1,
      await seal(sessionKey, toUtf8(JSON.stringify(value))),
    );
  async function read(job, part, key: string) {
    const { bytes } = await node.request("GET", NODE_ROUTES.profile(job.jobId, part), job.attempt ?? 1);
    return JSON.parse(fromUtf8(await unseal(key, bytes)));
  }
  await write("state", stateWith("before"));
  await write("fingerprint", { kept: true });
  await submit(account);
  const running = await node.nextTask();
  const spooled = await node.success(running, { html: "spooled" });
  const queued = await submit(account, { ...PAGE, profile });
  const dashboard = { [DASHBOARD_HEADER]: "1" };
  async function signIn() {
    const { headers } = await gateway.client().post("/v1/sign-in", { secret: gateway.adminToken }, dashboard);
    return /^([^=]+)=([^;]+)/.exec(headers.getSetCookie()[0] ?? "")?.slice(1) as [name: string, value: string];
  }
  const [cookieName, oldCookie] = await signIn();

  const first = await holderOf(gateway.file.values.masterKey);
  expect(await rotateMasterKey(gateway.target)).toMatchObject({ generation: 1, resealed: 32, damaged: [] });
  const old = await holderOf(gateway.file.values.masterKey);
  expect(await rotateMasterKey(gateway.target)).toMatchObject({ generation: 2, earlierNodes: [{ id: node.id }] });
  const current = await holderOf(gateway.file.values.masterKey);
  await node.connect({ leases: [session, running] });

  // What was there goes on.
  expect(await textAt(oldLink)).toBe("artifact");
  expect(await textAt((await account.wait(ended)).result.body.url)).toBe("artifact");
  expect(bodyOf(await account.get(`/v1/tasks/${ended}/request`))).toMatchObject({ request: PAGE });
  expect(bodyOf(await once()).id).toBe(ended);
  expect((await account.post("/v1/tasks", { html: "other" }, { "idempotency-key": "once" })).status).toBe(409);
  expect((await gateway.client().get(liveUrl)).status).toBe(200);
  expect(await node.report(running, spooled)).toBe(204);
  expect((await account.wait(running.jobId)).result.html).toBe("spooled");
  const delivery = await until(() => receiver.requests[0]);
  expect(new Webhook(hook.secret).verify(delivery.body, delivery.headers)).toMatchObject({ type: "task.succeeded" });
  const late = await node.nextTask();
  expect(late.jobId).toBe(queued);
  expect(await read(late, "state", (await node.read(late)).profileAccess.key)).toEqual(stateWith("before"));
  await node.succeed(late);
  expect(await read(session, "fingerprint", sessionKey)).toEqual({ kept: true });
  const { DB, BLOBS } = gateway.bindings();
  const storedState = async () => {
    const { objects } = await BLOBS.list({ prefix: `profiles/${profile}/` });
    expect(objects).toHaveLength(1);
    return new Uint8Array(await (await BLOBS.get(objects[0].key)).arrayBuffer());
  };
  const resealedState = await storedState();
  await write("state", stateWith("after"));
  expect(bodyOf(await account.get("/v1/profiles/shop/state"))).toEqual(stateWith("after"));
  bodyOf(await account.post("/v1/profiles/import?name=copy", archive));
  await submit(account, { ...PAGE, profile: "copy" });
  const fresh = await node.nextTask();
  expect((await node.read(fresh)).proxy.password).toBe("hunter2");
  await finishWithArtifact(node, fresh);

  // Only the current key opens what is stored.
  const column = async (sql: string, id: string) =>
    fromBase64((await DB.prepare(`SELECT ${sql} = ?1`).bind(id).raw())[0][0].replace(/^\d+\./, ""));
  const stored: [string, Uint8Array<ArrayBuffer>][] = [
    [profile, resealedState],
    [profile, await storedState()],
    [profile, await column("proxies FROM profiles WHERE id", profile)],
    [profile, await column("fingerprint FROM profiles WHERE id", profile)],
    [hook.id, await column("secret FROM webhooks WHERE id", hook.id)],
    [fresh.jobId, await column("inline FROM requests WHERE taskId", fresh.jobId)],
    [fresh.jobId, await column("inline FROM results WHERE taskId", fresh.jobId)],
    ["earlier master keys", await column("earlierKeys FROM master_keys WHERE generation", "2")],
  ];
  for (const [owner, sealed] of stored) {
    expect(await Promise.all([first, old, current].map(({ opens }) => opens(owner, sealed)))).toEqual([
      false,
      false,
      true,
    ]);
  }
  expect(await DB.prepare("SELECT count(*) AS total FROM master_keys").first("total")).toBe(1);

  // And only it makes a link, a node's token or a cookie that is honoured.
  const newNode = bodyOf(await gateway.admin.post("/v1/admin/nodes", { name: "New" })).id;
  const secondOpening = account.post("/v1/sessions", {});
  await node.reply(await node.next("call"), null);
  const liveGrant = /live\/(.+)\.\w+$/.exec(bodyOf(await secondOpening).liveUrl)?.[1] as string;
  const contents = await unsealText(await current.key("sign-in.v1:operator"), (await signIn())[1].slice(2));
  const withCookie = async (value: string) =>
    (await gateway.client().get("/v1/admin/nodes", { ...dashboard, cookie: `${cookieName}=${value}` })).status;
  async function attempts({ digest, key }: typeof old, prefix: string) {
    const grant = `${fresh.jobId}.${fresh.attempt}.${Date.now() + 600_000}`;
    const credentials = { pool: "default", nodeId: newNode, secret: await digest("node", `default/${newNode}`) };
    const signed = await signNodeRequest(credentials, { method: "GET", path: NODE_ROUTES.connect });
    return [
      (await gateway.client().get(`/v1/artifacts/${grant}.${await digest("artifact", grant)}/body`)).status,
      (await gateway.client().get(`/live/${liveGrant}.${await digest("live", liveGrant)}`)).status,
      (await gateway.client().get(NODE_ROUTES.connect, signed)).status,
      await withCookie(prefix + (await sealText(await key("sign-in.v1:operator"), contents))),
    ];
  }
  // A node that is let in is then told that it sent no Upgrade header.
  expect(await attempts(current, "2.")).toEqual([200, 200, 400, 200]);
  expect(await attempts(old, "1.")).toEqual([403, 403, 401, 401]);
  expect(await attempts(first, "")).toEqual([403, 403, 401, 401]);
  expect(await withCookie(oldCookie)).toBe(401);
});

test("data of a release that recorded no key refuses a wrong one, and is not marked with it", INSTALLING, async () => {
  const own = await startRotatingGateway();
  onTestFinished(() => own.stop());
  const account = await own.createAccount();
  bodyOf(await account.post("/v1/profiles", { name: "shop", proxies: [PROXY] }));
  await own.bindings().DB.exec("DELETE FROM master_keys");
  await own.restart({ FOXGATE_MASTER_KEY: newMasterKey() });
  for (const { status, body } of [await account.get("/health"), await account.post("/v1/tasks", PAGE)]) {
    expect([status, body.error.details.reason]).toEqual([503, WRONG_MASTER_KEY]);
  }
  await own.restart();
  expect(bodyOf(await account.get("/v1/profiles/shop")).proxies).toHaveLength(1);
  expect(bodyOf(await account.get("/v1/tasks")).items).toEqual([]);
});

test(
  "isolates with the secrets of each step run side by side, and none seals what the newest cannot open",
  INSTALLING,
  async () => {
    const [old, abandoned, next] = [newMasterKey(), newMasterKey(), newMasterKey()];
    const secrets = {
      before: { FOXGATE_MASTER_KEY: old },
      abandoned: { FOXGATE_MASTER_KEY: old, FOXGATE_NEXT_MASTER_KEY: abandoned },
      announced: { FOXGATE_MASTER_KEY: old, FOXGATE_NEXT_MASTER_KEY: next },
      installed: { FOXGATE_MASTER_KEY: next },
      "cold-announced": { FOXGATE_MASTER_KEY: old, FOXGATE_NEXT_MASTER_KEY: next },
      "cold-before": { FOXGATE_MASTER_KEY: old },
      "cold-abandoned": { FOXGATE_MASTER_KEY: abandoned },
    };
    const config = readWorkerConfig(join(WORKERS_FOLDER, "gateway"));
    const workers = Object.entries(secrets).map(([name, own]) => ({
      ...config,
      name,
      assets: undefined,
      vars: { ...config.vars, ...own, FOXGATE_ADMIN_TOKEN: "admin" },
    }));
    const { miniflare, stop } = await startRuntime({ workers, env: {}, secrets: {}, log() {} });
    onTestFinished(stop);
    async function call(isolate: string, token: string, path: string, body?: object) {
      const init = { method: body ? "POST" : "GET", headers: { "x-api-key": token }, body: JSON.stringify(body) };
      const response = await (await miniflare.getWorker(isolate)).fetch(`http://127.0.0.1${path}`, init);
      return { status: response.status, body: await response.json() };
    }
    const { key } = (await call("before", "admin", "/v1/admin/accounts", { name: "Customer" })).body;
    const writers = Object.keys(secrets).slice(0, 5);
    for (const name of writers)
      expect((await call(name, key, "/v1/profiles", { name, proxies: [PROXY] })).status).toBe(201);
    const readBy = (isolate: string) =>
      Promise.all(writers.map(async (name) => (await call(isolate, key, `/v1/profiles/${name}`)).status));

    for (const isolate of writers.slice(2)) expect(await readBy(isolate)).toEqual([200, 200, 200, 200, 200]);
    for (const isolate of writers.slice(0, 2)) expect(await readBy(isolate)).toEqual([200, 200, 200, 503, 503]);
    for (const isolate of ["cold-before", "cold-abandoned"]) {
      expect((await call(isolate, key, "/v1/profiles", { name: "late" })).body.error.details.reason).toBe(
        WRONG_MASTER_KEY,
      );
    }

    const { DB } = await miniflare.getBindings("installed");
    const damaged = await DB.prepare("UPDATE profiles SET proxies = 'AAAA' WHERE name = 'before' RETURNING id").first(
      "id",
    );
    const reseal = async () => (await call("installed", "admin", MASTER_KEY_ROUTES.reseal, { table: "profiles" })).body;
    expect(await reseal()).toEqual({ resealed: 2, damaged: [damaged], next: null });
    expect(await reseal()).toMatchObject({ resealed: 0 });
    expect((await call("installed", key, MASTER_KEY_ROUTES.reseal, {})).status).toBe(401);
  },
);

describe("a rotation that dies", { ...SLOW, tags: ["full/chaos"] }, () => {
  const STEPS = [
    "saving the key",
    "announcing it",
    "seeing it announced",
    "dropping the old key",
    "installing the new",
    "seeing it in use",
    "sealing webhooks again",
    "sealing profiles again",
  ];
  let own: RotatingGateway;
  let account: TestAccount;
  beforeAll(async () => {
    own = await startRotatingGateway();
    account = await own.createAccount();
    bodyOf(await account.post("/v1/profiles", { name: "shop", proxies: [PROXY] }));
    bodyOf(await account.post("/v1/profiles/shop/cookies?domain=a.example", "sid=kept"));
  });
  afterAll(() => own?.stop());

  /** Resolves to the number of steps taken, once a rotation has been cut off after `last` of them or has ended. */
  async function rotateUntil(last: number): Promise<number> {
    const died = Promise.withResolvers<void>();
    const { file, admin, announce, install } = own.target;
    let steps = 0;
    function update(changes) {
      file.update(changes);
      if (++steps === last) died.resolve();
    }
    const step =
      (run) =>
      async (...args) => {
        if (steps < last) {
          const value = await run(...args);
          if (++steps < last) return value;
        }
        died.resolve();
        return new Promise(() => {});
      };
    const target = { file: { ...file, update }, admin: step(admin), announce: step(announce), install: step(install) };
    await Promise.race([died.promise, rotateMasterKey(target)]);
    return steps;
  }

  test.for(STEPS)("after %s, with its gateway, is finished by the next", async (name) => {
    const last = STEPS.indexOf(name) + 1;
    expect(await rotateUntil(last)).toBe(last);
    const key = own.file.values.nextMasterKey;
    await own.restart();
    expect(bodyOf(await account.get("/v1/profiles/shop")).proxies).toHaveLength(1);
    expect(await rotateMasterKey(own.target)).toMatchObject({ damaged: [] });
    expect(own.file.values).toEqual({ masterKey: key });
    expect(bodyOf(await account.get("/v1/profiles/shop/state")).cookies).toMatchObject([{ value: "kept" }]);
  });
});
