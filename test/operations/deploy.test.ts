import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { processTree, stillRunning } from "../../infra/local/processes.ts";
import { databasesOf } from "../../infra/workers/configs.ts";
import { migrationsIn } from "../../infra/workers/migrations.ts";
import { spawnCli } from "../support/cli.ts";
import { makeTempDir, removeDir, until } from "../support/index.ts";
import { startCloudflare } from "./cloudflare-stand-in.ts";
import { foxgate } from "./run.ts";

// The tests are one deployment's life, in order.
const root = makeTempDir();
const scratch = join(root, "tmp");
const recordPath = (machine) => join(root, machine, "cloudflare/deployment.json");
const record = (machine) => JSON.parse(readFileSync(recordPath(machine), "utf8"));
const gateway = () => cloudflare.workers.get("foxgate-gateway");
const GATEWAY_UPLOAD = /^(PUT .*foxgate-gateway|POST .*foxgate-gateway\/versions)$/;
const SLOW = { timeout: 300_000 };
let cloudflare: Awaited<ReturnType<typeof startCloudflare>>;

beforeAll(async () => {
  mkdirSync(scratch);
  cloudflare = await startCloudflare();
});
afterAll(() => {
  cloudflare.stop();
  removeDir(root);
});

function deploy(machine, flags = [], env = {}, run = foxgate) {
  const isolated = { HOME: root, XDG_CONFIG_HOME: root, TMPDIR: scratch };
  return run(["deploy", "--json", "--data-dir", join(root, machine), ...flags], {
    ...cloudflare.env,
    ...isolated,
    ...env,
  });
}

test("a dry run has wrangler check all three Workers, and sends and saves nothing", async () => {
  const { code, stderr } = await deploy("laptop", ["--dry-run"]);
  expect(code, stderr).toBe(0);
  expect(stderr.match(/Would deploy \S+ \([\d.]+ KiB/g)).toHaveLength(3);
  expect(cloudflare.requests).toEqual([]);
  expect(existsSync(join(root, "laptop"))).toBe(false);
});

test.each([
  ["FOXGATE_PUBLIC_URL", "api.example.test"],
  ["FOXGATE_LEASE_MS", "15s"],
  ["FOXGATE_WEBHOOK_RETRY_MS", "5"],
  ["FOXGATE_REPORTS_PER_MINUTE", "1,000"],
])("%s=%s is refused before anything is sent", async (name, value) => {
  const { code, stderr } = await deploy("laptop", [], { [name]: value });
  expect([code, cloudflare.requests]).toEqual([1, []]);
  expect(stderr).toContain(name);
});

test("an interrupted deploy takes wrangler with it", SLOW, async () => {
  cloudflare.faults.stall = /^POST .*query$/;
  const run = deploy("laptop", [], {}, spawnCli);
  await run.waitFor(() => cloudflare.requests.some((line) => cloudflare.faults.stall.test(line)));
  const started = processTree(run.pid);
  expect(started.length).toBeGreaterThan(1);
  run.signal("SIGTERM");
  expect(await run.exited).toBe(130);
  await until(() => stillRunning(started).length === 0);
  cloudflare.faults.stall = undefined;
});

test("a first deploy whose last answer is lost has already saved the secrets that it sent", SLOW, async () => {
  cloudflare.faults.after = GATEWAY_UPLOAD;
  const settings = { FOXGATE_PUBLIC_URL: "https://api.example.test", FOXGATE_GITHUB_PRIVATE_KEY: "pem $HOME\nkey" };
  const { code, stderr } = await deploy("laptop", [], settings);
  cloudflare.faults.after = undefined;
  expect(cloudflare.unknown).toEqual([]);
  expect(code).toBe(1);
  expect(stderr).toContain("[code: 10013]");
  const { masterKey, adminToken } = record("laptop");
  expect(gateway().secrets).toEqual({ FOXGATE_MASTER_KEY: masterKey, FOXGATE_ADMIN_TOKEN: adminToken });
  expect(masterKey).toMatch(/^[0-9a-f]{64}$/);
  expect(statSync(recordPath("laptop")).mode & 0o777).toBe(0o600);
  expect(stderr).not.toMatch(new RegExp(`${masterKey}|${adminToken}`));
  expect(readdirSync(scratch).filter((name) => name.startsWith("foxgate-deploy"))).toEqual([]);
});

test("running it again finishes the job, and keeps secrets and settings", SLOW, async () => {
  const before = gateway().secrets;
  const other = { FOXGATE_MASTER_KEY: "f".repeat(64), FOXGATE_ADMIN_TOKEN: "of-a-local-stack" };
  const { code, stdout, stderr } = await deploy("laptop", [], other);
  expect(cloudflare.unknown).toEqual([]);
  expect(code, stderr).toBe(0);
  expect(JSON.parse(stdout).url).toBe("https://foxgate-gateway.stand-in.workers.dev");
  expect(gateway().secrets).toEqual(before);
  expect(gateway().vars.FOXGATE_PUBLIC_URL).toBe("https://api.example.test");
  expect(gateway().metadata.assets).toBeDefined();
  expect([...cloudflare.buckets]).toEqual(["foxgate-blobs"]);

  const applied = [...cloudflare.databases.values()].map(({ name, sqlite }) => [
    name,
    sqlite
      .prepare("SELECT name FROM d1_migrations")
      .all()
      .map((row) => row.name),
  ]);
  const expected = databasesOf().map(([name, folder]) => [name, migrationsIn(folder)]);
  expect(applied.sort()).toEqual(expected.sort());

  const crashes = cloudflare.workers.get("foxgate-crash-reporter");
  expect(crashes.secrets).toEqual({ FOXGATE_GITHUB_PRIVATE_KEY: "pem $HOME\nkey" });
  expect(crashes.vars.FOXGATE_BUNDLE_SHA256).toBe(createHash("sha256").update(crashes.code).digest("hex"));
  expect([Boolean(crashes.enabled), gateway().enabled]).toEqual([false, true]);
});

test("another machine can replace the admin token, and leaves the master key alone", SLOW, async () => {
  const { code, stderr } = await deploy("runner", ["--new-admin-token"]);
  expect(code, stderr).toBe(0);
  const { masterKey, adminToken } = record("runner");
  expect(masterKey).toBeUndefined();
  expect(adminToken).not.toBe(record("laptop").adminToken);
  expect(gateway().secrets).toEqual({
    FOXGATE_MASTER_KEY: record("laptop").masterKey,
    FOXGATE_ADMIN_TOKEN: adminToken,
  });
});

test("a database that a newer release has migrated is refused before anything changes", async () => {
  const { sqlite } = [...cloudflare.databases.values()].find(({ name }) => name === "foxgate-gateway");
  const before = [...cloudflare.workers.values()];
  sqlite.exec("INSERT INTO d1_migrations (name) VALUES ('9999_later.sql')");
  const { code, stderr } = await deploy("laptop");
  sqlite.exec("DELETE FROM d1_migrations WHERE name = '9999_later.sql'");
  expect(code).toBe(1);
  expect(stderr).toMatch(/foxgate-gateway was written by a newer Foxgate .*9999_later/);
  expect([...cloudflare.workers.values()].every((worker) => before.includes(worker))).toBe(true);
});

test("no new master key is made when the secrets cannot be listed, or the data outlived its Worker", async () => {
  cloudflare.requests.length = 0;
  cloudflare.faults.before = /secrets$/;
  expect(await deploy("runner")).toMatchObject({ code: 1, stderr: expect.stringContaining("secret list failed") });
  cloudflare.faults.before = undefined;
  cloudflare.workers.delete("foxgate-gateway");
  expect(await deploy("runner")).toMatchObject({ code: 1, stderr: expect.stringContaining("FOXGATE_MASTER_KEY") });
  expect(cloudflare.requests.filter((line) => !line.startsWith("GET"))).toEqual([]);
  expect(record("runner").masterKey).toBeUndefined();
});
