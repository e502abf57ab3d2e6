import { once } from "node:events";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { Command } from "commander";
import { pino } from "pino";
import { expect, onTestFinished, test, vi } from "vitest";
import { registerTelemetryCommands } from "../../cli/commands/telemetry.ts";
import { discoverEngines } from "../../pool/browser-node/browsers/discover.ts";
import { BrowserPool } from "../../pool/browser-node/browsers/pool.ts";
import { TEST_DATA_DIR } from "../../pool/browser-node/browsers/testing/rig.ts";
import { openEgress } from "../../pool/browser-node/network/egress/egress.ts";
import { Route } from "../../pool/browser-node/network/egress/route.ts";
import { EgressRules } from "../../pool/browser-node/network/egress/rules.ts";
import { startReporting } from "../../pool/browser-node/reporting/index.ts";
import { parseAllowList } from "../../protocol/address-policy.ts";
import { formatNodeToken } from "../../protocol/node-auth.ts";
import { startSite } from "../support/site.ts";
import { PATIENTLY } from "./alone.ts";

const credentials = { pool: "default", nodeId: "node_a", secret: "a".repeat(64) };
const task = { outcome: "succeeded", engine: "chromium", url: "https://shop.test/cart", durationMs: 840 };

/** A server that records exactly what a node puts on the wire. */
async function setUp() {
  const seen = { status: 202, requests: 0, batches: [], reports: [] };
  const server = createServer(async (request, response) => {
    const body = await text(request);
    seen.requests++;
    if (body && seen.status === 202)
      seen[request.url.includes("events") ? "batches" : "reports"].push(JSON.parse(body));
    response.writeHead(seen.status).end(JSON.stringify({ key: "k".repeat(32) }));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const dataDir = mkdtempSync(join(tmpdir(), "foxgate-reporting-"));
  onTestFinished(() => {
    server.close().closeAllConnections();
    rmSync(dataDir, { recursive: true });
    vi.unstubAllEnvs();
    vi.restoreAllMocks();
  });
  const url = `http://127.0.0.1:${server.address().port}`;
  const nodeDir = join(dataDir, "nodes", credentials.nodeId);
  const start = (env = {}) => startReporting({ url, credentials, dataDir: nodeDir, env, logger: { debug() {} } });
  return { seen, url, dataDir, start };
}

test("events outlast an outage and go in batches", async () => {
  const { seen, start } = await setUp();
  seen.status = 503;
  const reporting = start({ FOXGATE_TELEMETRY_FLUSH_MS: "100" });
  onTestFinished(reporting.close);
  for (let at = 0; at < 600; at++) reporting.taskEnded(task);
  await expect.poll(() => seen.requests, PATIENTLY).toBeGreaterThan(2);
  seen.status = 202;
  await expect.poll(() => seen.batches.map((batch) => batch.events.length), PATIENTLY).toEqual([500, 100]);
  expect(JSON.stringify(seen.batches)).not.toMatch(/shop|cart/);
});

test("reports wait on disk, and the hourly limit holds across restarts", async () => {
  const { seen, start } = await setUp();
  for (const status of [503, 202]) {
    seen.status = status;
    const reporting = start();
    for (let at = 0; at < 7; at++) reporting.browserCrashed("chromium");
    await reporting.close();
  }
  expect(seen.reports).toHaveLength(10);
});

test.each([{ FOXGATE_TELEMETRY: "off" }, { DO_NOT_TRACK: "1" }])("with %j nothing is sent or kept", async (env) => {
  const { seen, dataDir, start } = await setUp();
  const reporting = start(env);
  reporting.taskEnded(task);
  reporting.browserCrashed("chromium");
  await reporting.close();
  expect([seen.requests, readdirSync(dataDir)]).toEqual([0, []]);
  expect(() => start({ FOXGATE_TELEMETRY: "of" })).toThrow("on or off");
});

test("the preview prints the very bodies that a node sends", async () => {
  const { seen, url, dataDir, start } = await setUp();
  const first = start();
  first.taskEnded(task);
  await first.close();
  seen.status = 503;
  const second = start();
  second.browserCrashed("firefox");
  await second.close();

  seen.status = 202;
  const settings = {
    FOXGATE_URL: url,
    FOXGATE_NODE_TOKEN: formatNodeToken(credentials),
    FOXGATE_TELEMETRY: "",
    DO_NOT_TRACK: "",
  };
  for (const [name, value] of Object.entries(settings)) vi.stubEnv(name, value);
  const log = vi.spyOn(console, "log").mockImplementation(() => {});
  const program = new Command();
  registerTelemetryCommands(program);
  await program.parseAsync(["telemetry", "preview", "--url", task.url, "--data-dir", dataDir], { from: "user" });
  await start().close();

  const shown = JSON.parse(log.mock.calls[0][0]);
  expect([shown.telemetry.body]).toEqual(seen.batches);
  expect(shown.waiting).toHaveLength(1);
  expect(shown.waiting).toEqual(seen.reports);
});

test("three failures in a row on a real tab give one report, with counters only", async () => {
  const { seen, dataDir, start } = await setUp();
  const site = await startSite({
    "/": { status: 302, headers: { location: "/private/page" } },
    "/private/page": '<script>console.error("private words")</script><img src="/missing">',
  });
  const browsers = new BrowserPool({
    engines: await discoverEngines({ engine: "chromium", dataDir: TEST_DATA_DIR }),
    slots: 1,
    tempDir: dataDir,
    logger: pino({ level: "silent" }),
    openEgress,
  });
  onTestFinished(async () => {
    await browsers.close();
    await site.stop();
  });
  const { page, egress } = await browsers.lease({ engine: "chromium" }, new AbortController().signal);
  egress.bind(new Route(new EgressRules(parseAllowList(site.host)), undefined));
  const reporting = start();
  const tab = reporting.watchTab(page);
  await page.goto(site.url);
  for (const step of ["failed", "failed", "succeeded", "failed", "failed"]) tab[step]("action_failed");
  for (let at = 0; at < 3; at++) reporting.watchTab(page).failed("timeout");
  await reporting.close();

  expect(seen.reports).toMatchObject([
    {
      kind: "repeated_failure",
      message: expect.stringContaining("timeout"),
      counters: { status200: 1, status302: 1, redirectDepth: 1, failures: 3 },
    },
  ]);
  expect(seen.reports[0].counters.consoleErrors).toBeGreaterThan(0);
  expect(JSON.stringify(seen.reports)).not.toMatch(/private|127\.0/);
});
