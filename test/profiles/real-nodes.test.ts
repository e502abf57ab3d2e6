import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Server } from "proxy-chain";
import { afterAll, beforeAll, expect, test } from "vitest";
import {
  bodyOf,
  type Site,
  type Stack,
  startSite,
  startStack,
  type TestAccount,
  type TestNode,
  until,
} from "../support/index.ts";
import { cookieLine, create, stateOf } from "./setup.ts";

const SECRETS = { cookie: "cookie-7f3a91c2", stored: "stored-5be80d14", password: "password-c41d9e07" };

let stack: Stack;
let account: TestAccount;
let node: TestNode;
let site: Site;
const logins: { username: string; url: string }[] = [];
const proxy = new Server({
  host: "127.0.0.1",
  port: 0,
  prepareRequestFunction({ username, password, request }) {
    logins.push({ username, url: request.url });
    return { requestAuthentication: password !== SECRETS.password };
  },
});

beforeAll(async () => {
  site = await startSite({
    "/sign-in": {
      headers: { "set-cookie": `sid=${SECRETS.cookie}; HttpOnly` },
      body: `<script>localStorage.token = "${SECRETS.stored}"</script>`,
    },
    "*": "<script>document.title = [localStorage.token, navigator.language].join()</script>",
  });
  await proxy.listen();
  stack = await startStack({ nodes: 0, env: { FOXGATE_LEASE_MS: "5000" } });
  [account, node] = await Promise.all([stack.createAccount(), stack.startNode()]);
});
afterAll(() => Promise.all([stack?.stop(), site?.stop(), proxy.close(true)]));

const proxyFor = (username: string) => `${username}:${SECRETS.password}@127.0.0.1:${proxy.port}`;
const cookiesAt = (path: string) => site.requests.findLast((request) => request.path === path).headers.cookie;
/** A browser may remove a file at any moment. */
function contentOf(path: string) {
  try {
    return readFileSync(path);
  } catch (error) {
    if (error.code === "ENOENT") return "";
    throw error;
  }
}
const openSession = async (fields: object) => bodyOf(await account.post("/v1/sessions", fields));

test("a proxy is checked from a node, against the gateway's echo route", async () => {
  const { body } = await account.post("/v1/proxies/check", { proxy: proxyFor("check") });
  const place = { ip: "127.0.0.1", country: null, timezone: null, geolocation: null };
  expect(body).toEqual({ ok: true, ...place, latencyMs: expect.any(Number), error: null });
  expect(logins).toEqual([{ username: "check", url: `${stack.url}/echo` }]);
  const refused = await account.post("/v1/proxies/check", { proxy: `u:wrong@127.0.0.1:${proxy.port}` });
  expect(refused.body).toMatchObject({ ok: false, error: { code: "proxy_failed" } });
});

test("the gateway's page shows a profile as a site sees it", async () => {
  await create(account, {
    name: "Tokyo",
    locale: "ja-JP",
    timezone: "Asia/Tokyo",
    viewport: { width: 1111, height: 777 },
  });
  const { result } = await account.run({ url: `${stack.url}/whoami`, profile: "tokyo", outputs: ["text"] });
  for (const fact of ["127.0.0.1", "ja-JP", "Asia/Tokyo", "1111 × 777"]) expect(result.text).toContain(fact);
});

test("a session writes back through one proxy, and after a restart a task on another node is signed in", async () => {
  await create(account, { name: "Work", locale: "de-DE", proxies: [proxyFor("a-{session}"), proxyFor("b-{session}")] });
  bodyOf(await account.post("/v1/profiles/Work/cookies", cookieLine("imported", "1", "127.0.0.1")));
  logins.length = 0;
  const { id } = await openSession({ profile: "work", url: `${site.url}/sign-in` });
  bodyOf(
    await account.post(`/v1/sessions/${id}/actions`, { actions: [{ type: "navigate", url: `${site.url}/next` }] }),
  );
  bodyOf(await account.delete(`/v1/sessions/${id}`));
  expect(logins.length).toBeGreaterThan(1);
  expect([...new Set(logins.map(({ username }) => username))]).toEqual([expect.stringMatching(/^a-\w{8}$/)]);

  await node.stop();
  await stack.restart();
  node = await stack.startNode();
  const task = await account.run({ url: `${site.url}/browser`, profile: "Work" });
  expect(task.result?.title, task.error?.message).toBe(`${SECRETS.stored},de-DE`);
  expect(logins.at(-1).username).toMatch(/^b-/);
  await account.run({ url: `${site.url}/http`, profile: "Work", mode: "http" });
  for (const path of ["/browser", "/http"]) {
    expect(cookiesAt(path).split("; ").sort()).toEqual(["imported=1", `sid=${SECRETS.cookie}`]);
  }
  expect((await account.run({ url: `${site.url}/nobody` })).result.title).not.toContain(SECRETS.stored);
  expect(cookiesAt("/nobody")).toBeUndefined();
});

test("a task changes nothing in its profile", async () => {
  await create(account, { name: "Read" });
  expect((await account.run({ url: `${site.url}/sign-in`, profile: "Read" })).status).toBe("succeeded");
  expect(await stateOf(account, "Read")).toEqual({ cookies: [], origins: [] });
});

test("nothing secret is in clear in the data folder, while a session is open", async () => {
  const { id } = await create(account, { name: "Open", proxies: [proxyFor("u")] });
  const signIn = () => openSession({ profile: "Open", url: `${site.url}/sign-in` });
  bodyOf(await account.delete(`/v1/sessions/${(await signIn()).id}`));
  await signIn();
  const files = readdirSync(stack.dataDir, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const holding = (text: string) =>
    files.map(({ parentPath, name }) => join(parentPath, name)).filter((path) => contentOf(path).includes(text));
  expect(holding(id)).not.toEqual([]);
  for (const secret of Object.values(SECRETS)) {
    expect(holding(secret)).toEqual([]);
    expect(stack.logs() + node.logs()).not.toContain(secret);
  }
});

test("a second session gets profile_in_use, until a dead node's hold lapses", async () => {
  await create(account, { name: "Held" });
  bodyOf(await account.post("/v1/profiles/Held/cookies", cookieLine("kept", "1", "127.0.0.1")));
  const { id } = await openSession({ profile: "Held" });
  const second = await account.post("/v1/sessions", { profile: "Held" });
  expect([second.status, second.body.error.code]).toEqual([409, "profile_in_use"]);
  expect((await account.get("/v1/profiles/Held")).body.heldBy).toBe(id);

  await node.kill();
  await Promise.all([
    stack.startNode(),
    until(async () => (await account.get("/v1/profiles/Held")).body.heldBy === null),
  ]);
  expect((await account.get(`/v1/sessions/${id}`)).body.closeReason).toBe("node_lost");
  await openSession({ profile: "Held", url: `${site.url}/after` });
  expect(cookiesAt("/after")).toBe("kept=1");
  expect((await stack.admin.get("/v1/admin/audit")).body).toEqual({ ok: true, problems: [] });
});
