// @module-tag full/packaging
import { createHash } from "node:crypto";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { processTree, stillRunning } from "../../infra/local/processes.ts";
import { databasesOf } from "../../infra/workers/configs.ts";
import { migrationsIn } from "../../infra/workers/migrations.ts";
import { spawnCli } from "../support/cli.ts";
import { makeTempDir, removeDir, until } from "../support/index.ts";
import { startCloudflare } from "./cloudflare-stand-in.ts";
import { foxgate } from "./run.ts";

const GATEWAY_UPLOAD = /^(PUT .*foxgate-gateway|POST .*foxgate-gateway\/versions)$/;
// A test that runs alone also pays for the stages before its own.
const SLOW = { timeout: 600_000 };
const cleanUps: (() => void)[] = [];

afterAll(() => {
  for (const cleanUp of cleanUps) cleanUp();
});

/** A Cloudflare account and the machines that deploy to it: new, or a copy of an earlier world. */
async function startWorld(earlier?) {
  const root = makeTempDir();
  const scratch = join(root, "tmp");
  if (earlier) cpSync(earlier.root, root, { recursive: true });
  mkdirSync(scratch, { recursive: true });
  const cloudflare = await startCloudflare(earlier?.cloudflare);
  cleanUps.push(cloudflare.stop, () => removeDir(root));
  const recordPath = (machine) => join(root, machine, "cloudflare/deployment.json");
  return {
    root,
    scratch,
    cloudflare,
    recordPath,
    record: (machine) => JSON.parse(readFileSync(recordPath(machine), "utf8")),
    gateway: () => cloudflare.workers.get("foxgate-gateway"),
    deploy(machine, flags = [], env = {}, run = foxgate) {
      const isolated = { HOME: root, XDG_CONFIG_HOME: root, TMPDIR: scratch };
      const args = ["deploy", "--json", "--data-dir", join(root, machine), ...flags];
      return run(args, { ...cloudflare.env, ...isolated, ...env });
    },
  };
}

/** A step in one deployment's life. A deploy is slow, so each step runs once, on a copy of the world before it. */
function stage(previous, step) {
  let reached: Promise<object> | undefined;
  async function reach() {
    const world = await startWorld(await previous?.());
    return { ...world, ...(await step(world)) };
  }
  return () => (reached ??= reach());
}

const interrupted = stage(undefined, async ({ cloudflare, deploy }) => {
  cloudflare.faults.stall = /^POST .*query$/;
  const run = deploy("laptop", [], {}, spawnCli);
  await run.waitFor(() => cloudflare.requests.some((line) => cloudflare.faults.stall.test(line)));
  const started = processTree(run.pid);
  run.signal("SIGTERM");
  const code = await run.exited;
  await until(() => stillRunning(started).length === 0);
  return { started, code };
});

const lastAnswerLost = stage(interrupted, ({ cloudflare, deploy }) => {
  cloudflare.faults.after = GATEWAY_UPLOAD;
  const settings = { FOXGATE_PUBLIC_URL: "https://api.example.test", FOXGATE_GITHUB_PRIVATE_KEY: "pem $HOME\nkey" };
  return deploy("laptop", [], settings);
});

const finished = stage(lastAnswerLost, ({ deploy }) =>
  deploy("laptop", [], { FOXGATE_MASTER_KEY: "f".repeat(64), FOXGATE_ADMIN_TOKEN: "of-a-local-stack" }),
);

const tokenReplaced = stage(finished, ({ deploy }) => deploy("runner", ["--new-admin-token"]));

test("a dry run has wrangler check all three Workers, and sends and saves nothing", async () => {
  const { cloudflare, deploy, root } = await startWorld();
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
  const { cloudflare, deploy } = await startWorld();
  const { code, stderr } = await deploy("laptop", [], { [name]: value });
  expect([code, cloudflare.requests]).toEqual([1, []]);
  expect(stderr).toContain(name);
});

test("an interrupted deploy takes wrangler with it", SLOW, async () => {
  const { started, code } = await interrupted();
  expect(started.length).toBeGreaterThan(1);
  expect(code).toBe(130);
  expect(stillRunning(started)).toEqual([]);
});

test("a first deploy whose last answer is lost has already saved the secrets that it sent", SLOW, async () => {
  const { code, stderr, cloudflare, gateway, record, recordPath, scratch } = await lastAnswerLost();
  expect([...(await interrupted()).cloudflare.unknown, ...cloudflare.unknown]).toEqual([]);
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
  const before = (await lastAnswerLost()).gateway().secrets;
  const { code, stdout, stderr, cloudflare, gateway } = await finished();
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
  const { code, stderr, gateway, record } = await tokenReplaced();
  expect(code, stderr).toBe(0);
  const { masterKey, adminToken } = record("runner");
  expect(masterKey).toBeUndefined();
  expect(adminToken).not.toBe(record("laptop").adminToken);
  expect(gateway().secrets).toEqual({
    FOXGATE_MASTER_KEY: record("laptop").masterKey,
    FOXGATE_ADMIN_TOKEN: adminToken,
  });
});

test("a database that a newer release has migrated is refused before anything changes", SLOW, async () => {
  const { cloudflare, deploy } = await startWorld(await finished());
  const { sqlite } = [...cloudflare.databases.values()].find(({ name }) => name === "foxgate-gateway");
  const before = [...cloudflare.workers.values()];
  sqlite.exec("INSERT INTO d1_migrations (name) VALUES ('9999_later.sql')");
  const { code, stderr } = await deploy("laptop");
  expect(code).toBe(1);
  expect(stderr).toMatch(/foxgate-gateway was written by a newer Foxgate .*9999_later/);
  expect([...cloudflare.workers.values()].every((worker) => before.includes(worker))).toBe(true);
});

test("no new master key is made when the secrets cannot be listed, or the data outlived its Worker", SLOW, async () => {
  const { cloudflare, deploy, record } = await startWorld(await tokenReplaced());
  cloudflare.faults.before = /secrets$/;
  expect(await deploy("runner")).toMatchObject({ code: 1, stderr: expect.stringContaining("secret list failed") });
  cloudflare.faults.before = undefined;
  cloudflare.workers.delete("foxgate-gateway");
  expect(await deploy("runner")).toMatchObject({ code: 1, stderr: expect.stringContaining("FOXGATE_MASTER_KEY") });
  expect(cloudflare.requests.filter((line) => !line.startsWith("GET"))).toEqual([]);
  expect(record("runner").masterKey).toBeUndefined();
});
