import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { DASHBOARD_HEADER } from "../../protocol/sign-in.ts";
import { bodyOf, makeTempDir, removeDir, until } from "../support/index.ts";
import { startWorker, type TestWorker } from "../support/worker.ts";

let gateway: TestWorker;
beforeAll(async () => {
  gateway = await startWorker("gateway", { env: { FOXGATE_TRUSTED_PROXY: "127.0.0.1" } });
  await gateway.admin.patch("/v1/admin/settings", { anonymousRequestsPerMinute: 100_000 });
});
afterAll(() => gateway?.stop());

const DASHBOARD = { [DASHBOARD_HEADER]: "1" };
const createAccount = async (on = gateway) => bodyOf(await on.admin.post("/v1/admin/accounts", { name: "Shop" }));

/** Signs in, and gives the headers that the dashboard would send from then on. */
async function signIn(secret, on = gateway, extra = {}) {
  const answer = await on.client().post("/v1/sign-in", { secret }, { ...DASHBOARD, ...extra });
  const cookies = answer.headers.getSetCookie();
  const cookie = cookies.map((line) => line.split(";")[0]).join("; ");
  return { ...answer, cookies, sent: { ...DASHBOARD, cookie } };
}
const statusOf = async (path, headers, on = gateway) => (await on.client().get(path, headers)).status;

test("a key gives a cookie that scripts cannot read, that holds no key, and that opens only its own role", async () => {
  const { id, key } = await createAccount();
  const { body, cookies, sent } = await signIn(` ${key}\n`);
  expect(body).toMatchObject({ customer: { accountId: id, scopes: ["run", "read", "manage"] }, operator: false });
  expect(cookies).toEqual([
    expect.stringMatching(/^foxgate-customer-\d+=\S+; Max-Age=\d+; Path=\/; HttpOnly; SameSite=Strict$/),
  ]);
  expect(cookies[0]).not.toContain(key);
  expect(await statusOf("/v1/account", sent)).toBe(200);
  expect(await statusOf("/v1/admin/nodes", sent)).toBe(401);
  expect(await statusOf("/v1/admin/nodes", { ...sent, cookie: sent.cookie.replace("customer", "operator") })).toBe(401);
  expect(await statusOf("/v1/account", { ...sent, cookie: sent.cookie.replace(/=.{8}/, "=%%%") })).toBe(401);
  expect((await signIn(key, gateway, { "x-forwarded-proto": "https" })).cookies[0]).toMatch(/^__Host-.*; Secure$/);
});

test("a wrong secret gives no cookie", async () => {
  for (const secret of ["fg_unknown", "link_unknown"])
    expect(await signIn(secret)).toMatchObject({ status: 401, cookies: [] });
});

test("the cookie counts only on the dashboard's own requests", async () => {
  const { key } = await createAccount();
  const { sent } = await signIn(key);
  const anyone = gateway.client();
  for (const headers of [{ cookie: sent.cookie }, { ...sent, "sec-fetch-site": "same-site" }]) {
    expect((await anyone.post("/v1/keys", {}, headers)).status).toBe(401);
    expect((await anyone.post("/v1/sign-in", { secret: key }, headers)).status).toBe(403);
    expect((await anyone.delete("/v1/sign-in", headers)).status).toBe(403);
  }
  expect((await anyone.post("/v1/keys", {}, { ...sent, "sec-fetch-site": "same-origin" })).status).toBe(201);
  const preflight = await anyone.send("OPTIONS", "/v1/keys", undefined, { origin: "http://127.0.0.1:1" });
  expect(preflight.headers.has("access-control-allow-credentials")).toBe(false);
});

test.each([
  ["revoked", (owner, id) => owner.delete(`/v1/keys/${id}`)],
  ["rotated", (owner, id) => owner.post(`/v1/keys/${id}/rotate`)],
  ["expired", (_owner, id) => gateway.bindings.DB.prepare("UPDATE keys SET expiresAt = 1 WHERE id = ?").bind(id).run()],
])("a sign-in has its key's scopes, and ends when the key is %s", async (_how, end) => {
  const owner = gateway.client((await createAccount()).key);
  const { id, key } = bodyOf(await owner.post("/v1/keys", { scopes: ["run"] }));
  const { sent } = await signIn(key);
  expect([await statusOf("/v1/account", sent), await statusOf("/v1/ledger", sent)]).toEqual([200, 403]);
  await end(owner, id);
  expect(await statusOf("/v1/account", sent)).toBe(401);
  expect((await gateway.client().get("/v1/sign-in", sent)).body).toEqual({ customer: null, operator: false });
});

test("a link signs in as both, once, and signing out of one role ends every copy of its cookie alone", async () => {
  const { key } = await createAccount();
  expect((await gateway.client(key).post("/v1/admin/sign-in-links", {})).status).toBe(401);
  expect((await gateway.admin.post("/v1/admin/sign-in-links", { key: "fg_unknown" })).status).toBe(400);
  const link = new URL(bodyOf(await gateway.admin.post("/v1/admin/sign-in-links", { key })).url);
  expect(link.origin + link.pathname + link.search).toBe(`${gateway.url}/`);
  const tries = await Promise.all([1, 2, 3, 4].map(() => signIn(link.hash.slice(1))));
  expect(tries.map(({ status }) => status).sort()).toEqual([200, 401, 401, 401]);

  const { sent } = tries.find(({ status }) => status === 200);
  const statuses = async () => [await statusOf("/v1/account", sent), await statusOf("/v1/admin/nodes", sent)];
  expect(await statuses()).toEqual([200, 200]);
  await gateway.client().delete("/v1/sign-in?role=operator", sent);
  expect(await statuses()).toEqual([200, 401]);
  await gateway.client().delete("/v1/sign-in", sent);
  expect(await statuses()).toEqual([401, 401]);
});

test("a ticket is not honoured after its time", async () => {
  const holder = gateway.bindings.LIMITERS.getByName("short-lived ticket");
  await holder.holdTicket("text", Date.now() + 3_600_000);
  expect(await holder.readTicket()).toBe("text");
  await holder.holdTicket("text", Date.now() + 100);
  await until(async () => (await holder.readTicket()) === null);
  expect(await holder.spendTicket()).toBeNull();
});

test("a sign-in outlives a restart, but an operator's ends with the admin token, as do unused links", async () => {
  const stateDir = makeTempDir();
  onTestFinished(() => removeDir(stateDir));
  const start = (token) =>
    startWorker("gateway", { stateDir, env: { FOXGATE_MASTER_KEY: "m".repeat(64), FOXGATE_ADMIN_TOKEN: token } });
  let own = await start("first token");
  onTestFinished(() => own.stop());
  const { port } = new URL(own.url);
  const customer = await signIn((await createAccount(own)).key, own);
  const operator = await signIn("first token", own);
  const link = bodyOf(await own.admin.post("/v1/admin/sign-in-links", {})).url;
  expect(await statusOf("/v1/admin/nodes", operator.sent, own)).toBe(200);

  await own.stop();
  own = await start("second token");
  const onNewPort = ({ sent }) => ({ ...sent, cookie: sent.cookie.replace(port, new URL(own.url).port) });
  expect(await statusOf("/v1/account", onNewPort(customer), own)).toBe(200);
  expect(await statusOf("/v1/admin/nodes", onNewPort(operator), own)).toBe(401);
  expect((await signIn(new URL(link).hash.slice(1), own)).status).toBe(401);
});

test("pages come with a strict CSP, hashed files are cached for good, and API paths never get a page", async () => {
  const anyone = gateway.client();
  const page = await anyone.get("/");
  expect(page.headers.get("content-security-policy")).toMatch(/default-src 'none'; script-src 'self';/);
  expect(page.headers.get("content-security-policy")).not.toContain("unsafe");
  expect(page.headers.get("cache-control")).toContain("must-revalidate");
  expect(await statusOf("/", { "if-none-match": page.headers.get("etag") })).toBe(304);
  const script = await anyone.get(/\/assets\/[^"]+\.js/.exec(page.body)[0]);
  expect(script.headers.get("cache-control")).toContain("immutable");
  for (const path of ["/v1/nothing", "/assets/nothing.js", "/_headers"]) {
    expect((await anyone.get(path, { accept: "text/html", "sec-fetch-mode": "navigate" })).body.error.code).toBe(
      "not_found",
    );
  }
});
