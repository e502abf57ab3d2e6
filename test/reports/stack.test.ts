import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { processTree, sendSignal } from "../../infra/local/processes.ts";
import { SITE_KEY_PATH } from "../../protocol/reports.ts";
import { type Stack, spawnCli, startSite, startStack, type TestNode } from "../support/index.ts";
import { PATIENTLY } from "./alone.ts";

const CHAOS = { tags: ["full/chaos"] };

let stack: Stack;
let node: TestNode;
beforeAll(async () => {
  stack = await startStack({ nodes: 0, env: { FOXGATE_TELEMETRY_FLUSH_MS: "200", FOXGATE_ENGINE: "chromium" } });
  node = await stack.startNode({ env: { NODE_OPTIONS: `--import=${import.meta.resolve("./faults-on-signal.js")}` } });
});
afterAll(() => stack?.stop());

const items = async (path) => (await stack.admin.get(path)).body.items;
async function groupAbout(text) {
  const find = async () => (await items("/v1/admin/crashes")).find((group) => group.message.includes(text));
  await expect.poll(find, PATIENTLY).toBeDefined();
  return find();
}

test("a task's outcome arrives under the same hash that the gateway gives its site", async () => {
  const site = await startSite({ "/private": "<title>Private</title>" });
  const account = await stack.createAccount();
  const task = await account.post("/v1/tasks?waitMs=60000", { url: `${site.url}/private` }).finally(site.stop);
  expect(task.body.status).toBe("succeeded");
  await expect.poll(() => items("/v1/admin/telemetry"), PATIENTLY).toHaveLength(1);
  const [{ version }] = await items("/v1/admin/telemetry");
  const event = { name: "task", outcome: "succeeded", engine: "chromium", site: site.url, durationMs: 5, version };
  expect((await stack.client().post("/telemetry/events", { events: [event] })).status).toBe(202);
  expect(await items("/v1/admin/telemetry?site=127.0.0.1&groupBy=site,engine")).toMatchObject([
    { site: expect.stringMatching(/^site-[0-9a-f]{16}$/), engine: "chromium", count: 2 },
  ]);
});

test("a killed browser arrives as a group", CHAOS, async () => {
  for (const { pid } of processTree(node.pid)) if (pid !== node.pid) sendSignal(pid, "SIGKILL");
  expect(await groupAbout("chromium: The browser crashed")).toMatchObject({ kind: "crash" });
});

test("a stall arrives as a group", CHAOS, async () => {
  await node.kill("SIGWINCH");
  const group = await groupAbout("stalled");
  expect(group.kind).toBe("stall");
  expect(group.counters.stallMs).toBeGreaterThan(5000);
});

test("a crash ends the node, waits on disk, and arrives after a restart", CHAOS, async () => {
  await node.kill("SIGUSR2");
  expect(await node.exited).toBe(1);
  const kept = readFileSync(join(stack.dataDir, "nodes", node.id, "reports.json"), "utf8");
  expect(kept).toContain("breakOnPurpose");
  expect(kept).not.toMatch(/private-shop|ann@/);
  await node.restart();
  const group = await groupAbout("Lost");
  expect(group).toMatchObject({ kind: "crash", count: 1, stack: expect.stringContaining("breakOnPurpose") });
  expect(group.message).toMatch(/^Lost https:\/\/site-[0-9a-f]{16}\/\* of <email>$/);
});

test("results and the site key are closed to the public and to customers", async () => {
  for (const client of [stack.client(), await stack.createAccount()]) {
    for (const path of ["/v1/admin/telemetry", "/v1/admin/crashes", SITE_KEY_PATH])
      expect((await client.get(path)).status).toBe(401);
    for (const path of ["/telemetry/rollups", "/crashes/groups"]) expect((await client.get(path)).status).toBe(404);
  }
});

test("a forwarded refusal has one request id, in its header and its body", async () => {
  const { status, headers, body } = await stack.client().post("/crashes/report", {});
  expect([status, headers.get("x-request-id")]).toEqual([400, body.error.requestId]);
});

test("/source matches a separate build", async () => {
  const build = spawnCli(["telemetry", "source"]);
  expect(await build.exited).toBe(0);
  const source = async (prefix) => (await stack.client().get(`${prefix}/source`)).body;
  const served = { telemetry: await source("/telemetry"), "crash-reporter": await source("/crashes") };
  expect(served).toEqual(JSON.parse(build.output.stdout));
  expect(served.telemetry.sha256).toMatch(/^[0-9a-f]{64}$/);
});
