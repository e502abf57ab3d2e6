// @module-tag full/packaging
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { WebSocket, WebSocketServer } from "ws";
import { processTree, stillRunning } from "../../infra/local/processes.ts";
import { NODE_ROUTES } from "../../protocol/jobs.ts";
import { parseNodeToken, signNodeRequest } from "../../protocol/node-auth.ts";
import { CLOSE_CODES, PROTOCOL_VERSION } from "../../protocol/node-messages.ts";
import { bodyOf, makeTempDir, removeDir, spawnCli, startSite, startStack, until } from "../support/index.ts";
import { foxgate } from "./run.ts";

const root = makeTempDir();
let stack: Awaited<ReturnType<typeof startStack>>;
let account: Awaited<ReturnType<typeof stack.createAccount>>;
let site: Awaited<ReturnType<typeof startSite>>;
let env: Record<string, string>;

beforeAll(async () => {
  [stack, site] = await Promise.all([startStack({ nodes: 0 }), startSite({ "*": "<h1>Here</h1>" })]);
  account = await stack.createAccount();
  env = {
    FOXGATE_URL: stack.url,
    FOXGATE_ADMIN_TOKEN: stack.adminToken,
    FOXGATE_DATA_DIR: root,
    FOXGATE_ALLOW_PRIVATE: site.host,
    FOXGATE_SLOTS: "1",
  };
});
afterAll(async () => {
  await Promise.all([stack?.stop(), site?.stop()]);
  removeDir(root);
});

const enrolToken = async (pool) => bodyOf(await stack.admin.post("/v1/admin/enrolments", { pool })).token;

function start(pool, token, ...flags) {
  const enrolling = { ...env, FOXGATE_ADMIN_TOKEN: "", FOXGATE_ENROL_TOKEN: token };
  const run = spawnCli(["node", "--node-name", pool, ...flags], enrolling);
  onTestFinished(() => run.stop());
  return run;
}

const nodesOf = async (pool) => bodyOf(await stack.admin.get("/v1/admin/nodes")).items.filter((n) => n.pool === pool);
const statuses = async (pool) => (await nodesOf(pool)).map(({ status }) => status).join();
const newToken = async () => bodyOf(await stack.admin.post("/v1/admin/nodes", { name: "by hand" })).token;

/** Sends SIGTERM while a task is running, and lets the page answer only once the node is draining. */
async function expectDrain(run, pool) {
  const page = Promise.withResolvers();
  site.routes[`/${pool}`] = () => page.promise;
  const task = account.run({ url: `${site.url}/${pool}`, pool, timeoutMs: 120_000 });
  await until(() => site.requests.some(({ path }) => path === `/${pool}`));
  const tree = processTree(run.pid);
  run.signal("SIGTERM");
  await until(async () => (await statuses(pool)).includes("draining"));
  page.resolve("<h1>Late</h1>");
  expect(await task).toMatchObject({ status: "succeeded", attempts: 1 });
  expect(await run.exited, run.logs()).toBe(0);
  await until(() => stillRunning(tree).length === 0);
}

test("a node registers itself, is the same node after a kill, closes an idle browser, and revokes itself after a drain", async () => {
  const token = await enrolToken("single");
  const first = start("single", token);
  await first.waitFor(async () => (await statuses("single")) === "online");
  expect((await nodesOf("single"))[0].settings).toMatchObject({
    FOXGATE_ALLOW_PRIVATE: site.host,
    FOXGATE_BROWSER_SANDBOX: expect.stringMatching(/^(on|off)$/),
  });
  const twin = await foxgate(["node", "--register", "--node-name", "single"], env);
  expect(twin).toMatchObject({ code: 1, stderr: expect.stringContaining("FOXGATE_NODE_NAME") });
  await first.killTree();

  const run = start("single", token, "--browser-idle-ms", "1000");
  await run.waitFor(() => run.logs().includes('"connected"'));
  expect((await account.run({ url: site.url, pool: "single" })).status).toBe("succeeded");
  await until(() => processTree(run.pid).length === 1);

  await expectDrain(run, "single");
  expect(await statuses("single")).toBe("revoked");
  expect(run.logs()).not.toContain(token);
});

test("--count restarts a node that dies, keeps the enrolment token to itself, and drains all on SIGTERM", async () => {
  const token = await enrolToken("group");
  const run = start("group", token, "--count", "2", "--force");
  await run.waitFor(async () => (await statuses("group")) === "online,online");
  expect(run.output.stdout).toMatch(/about \d+ MB/);
  const pids = () => [...run.logs().matchAll(/Started group-1 \(pid (\d+)/g)].map(([, pid]) => Number(pid));
  if (process.platform === "linux") {
    expect(readFileSync(`/proc/${pids()[0]}/environ`, "utf8")).not.toContain(token);
  }
  process.kill(pids()[0], "SIGKILL");
  await run.waitFor(() => readFileSync(join(root, "logs/node-1.log"), "utf8").match(/"connected"/g).length === 2);
  expect(pids()).toHaveLength(2);

  await expectDrain(run, "group");
  expect(await statuses("group")).toBe("revoked,revoked");
});

test("--count gives up on nodes that cannot start, and says why", async () => {
  const broken = { ...env, FOXGATE_NODE_TOKEN: await newToken(), FOXGATE_BROWSER_PATH: join(root, "no browser") };
  const { code, stderr } = await foxgate(["node", "--count", "1"], broken);
  expect(code).toBe(1);
  expect(stderr).toMatch(/FOXGATE_BROWSER_PATH .* Giving up/);
});

test("--dry-run prints the plan, and neither registers nor writes", async () => {
  const dataDir = join(root, "dry");
  const flags = ["--register", "--pool", "dry", "--count", "2", "--dry-run", "--force", "--data-dir", dataDir];
  expect(await foxgate(["node", ...flags], env)).toMatchObject({ code: 0, stdout: expect.stringMatching(/Nodes: 2/) });
  expect([await statuses("dry"), existsSync(dataDir)]).toEqual(["", false]);
});

test.each([
  ["a busy port", () => ["--register", "--count", "1", "--node-port", String(site.port)], /Port \d+ .* is in use/],
  ["too little memory", () => ["--register", "--count", "200", "--slots", "1000"], /more memory.*--force/],
  ["one token for two nodes", async () => ["--count", "2", "--node-token", await newToken()], /its own token/],
  ["another token in place of an enrolment token", () => ["--enrol-token", "fga_1"], /not an enrolment token/],
  [
    "another pool than the token's",
    async () => ["--enrol-token", await enrolToken("eu"), "--pool", "us"],
    /only in the pool eu/,
  ],
  ["a bad count", () => ["--count", "0"], /whole number/],
  ["a bad pool", () => ["--register", "--pool", "no spaces"], /FOXGATE_POOL/],
])("%s is refused before anything starts", async (_name, flags, pattern) => {
  expect(await foxgate(["node", ...(await flags())], env)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(pattern),
  });
});

test("a wrong admin token is not tried for ever", async () => {
  const { code, stderr } = await foxgate(["node", "--register"], { ...env, FOXGATE_ADMIN_TOKEN: "wrong" });
  expect([code, stderr]).toEqual([1, expect.stringContaining("did not register")]);
});

describe("a protocol mismatch is explained", () => {
  test("by the gateway", async () => {
    const headers = await signNodeRequest(parseNodeToken(await newToken()), {
      method: "GET",
      path: NODE_ROUTES.connect,
    });
    const socket = new WebSocket(stack.url + NODE_ROUTES.connect, { headers });
    socket.on("open", () => socket.send(JSON.stringify({ type: "hello", protocolVersion: PROTOCOL_VERSION + 1 })));
    const [code, reason] = await once(socket, "close");
    expect([code, String(reason)]).toEqual([CLOSE_CODES.incompatible, expect.stringContaining("protocol version")]);
  });

  test("by the node, which exits", async () => {
    const newer = await startSite();
    onTestFinished(() => newer.stop());
    new WebSocketServer({ server: newer.server }).on("connection", (socket) => socket.close(CLOSE_CODES.incompatible));
    const { code, stderr } = await foxgate(["node"], {
      ...env,
      FOXGATE_URL: newer.url,
      FOXGATE_NODE_TOKEN: await newToken(),
    });
    expect([code, stderr]).toEqual([1, expect.stringMatching(/protocol version.*upgrade/)]);
  });
});

describe("doctor", () => {
  const doctor = async (changes) => {
    const { code, stdout } = await foxgate(["doctor", "--json"], { ...env, ...changes });
    const { ok, checks } = JSON.parse(stdout);
    return { code, ok, stdout, ...Object.fromEntries(checks.map((check) => [check.name, check])) };
  };

  test("drives each engine, and accepts good tokens", async () => {
    const report = await doctor({ FOXGATE_NODE_TOKEN: await newToken(), FOXGATE_API_KEY: account.key });
    const ok = { status: "ok" };
    expect(report, report.stdout).toMatchObject({
      code: 0,
      ok: true,
      "node token": ok,
      "API key": ok,
      "admin token": ok,
    });
    expect(report.chromium.detail).toContain("page, script, screenshot, egress, pdf");
    expect(report.gateway).toMatchObject({ status: "warning", detail: expect.stringContaining("no node") });
  });

  test("fails on a node token that was revoked", async () => {
    const token = await newToken();
    bodyOf(await stack.admin.delete(`/v1/admin/nodes/${parseNodeToken(token).nodeId}`));
    const report = await doctor({ FOXGATE_NODE_TOKEN: token, FOXGATE_BROWSER_PATH: join(root, "no browser") });
    expect(report["node token"]).toMatchObject({ status: "failed", detail: expect.stringContaining("was revoked") });
  });

  test("fails on a missing browser and on wrong tokens, without printing them", async () => {
    const token = (await newToken()).replace(/\w{64}$/, "0".repeat(64));
    const wrong = { FOXGATE_NODE_TOKEN: token, FOXGATE_API_KEY: "fg_hunter2", FOXGATE_ADMIN_TOKEN: "hunter2\nx" };
    const report = await doctor({ ...wrong, FOXGATE_BROWSER_PATH: join(root, "no browser") });
    const failed = { status: "failed" };
    expect(report).toMatchObject({
      code: 2,
      engines: failed,
      "node token": failed,
      "API key": failed,
      "admin token": failed,
    });
    expect(report.stdout).not.toMatch(/hunter2|0{64}/);
  });
});

test.runIf(process.platform === "linux")("a node under a service manager tunes malloc and keeps its pid", async () => {
  const run = spawnCli(["node", "--register", "--pool", "service"], env, { ipc: false });
  onTestFinished(() => run.stop());
  await run.waitFor(async () => (await statuses("service")) === "online");
  expect(readFileSync(`/proc/${run.pid}/environ`, "utf8")).toContain("MALLOC_TRIM_THRESHOLD_=");
  expect(run.output.stdout).toContain(`"pid":${run.pid}`);
  expect(run.output.stderr).not.toContain("Warning");
  await expectDrain(run, "service");
});
