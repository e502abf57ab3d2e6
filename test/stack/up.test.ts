import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import { processTree, stillRunning } from "../../infra/local/processes.ts";
import { createClient, makeTempDir, removeDir, spawnCli, startSite, until } from "../support/index.ts";

const CHAOS = { tags: ["full/chaos"] };
const PACKAGING = { tags: ["full/packaging"] };

const root = makeTempDir();
afterAll(() => removeDir(root));

function up(folder, ...flags) {
  const run = spawnCli(["up", "--data-dir", join(root, folder), ...flags], { FOXGATE_PORT: "0" });
  onTestFinished(() => run.stop());
  return run;
}

async function bannerOf(run) {
  await run.waitFor(() => run.output.stdout.includes("Ctrl-C"));
  const text = run.output.stdout;
  return { text, url: /running at (\S+)/.exec(text)[1], key: /API key +(\S+)/.exec(text)[1] };
}

async function expectRefusal(run, pattern) {
  expect(await run.exited).toBe(1);
  expect(run.logs()).toMatch(/^foxgate: .+\n$/);
  expect(run.logs()).toMatch(pattern);
}

test("the first start runs a task, Ctrl-C leaves no process, and a restart keeps everything", async () => {
  const first = up("first run");
  const { text, key } = await bannerOf(first);
  expect(text).toContain("6 x 7 = 42");
  expect(text).toMatch(/Engine +(chromium|camoufox)/);
  expect(text).toMatch(new RegExp(`curl .*${key}`));
  const secretsPath = join(root, "first run/secrets.json");
  expect(statSync(secretsPath).mode & 0o777).toBe(0o600);
  await expectRefusal(up("first run"), /Another Foxgate is running/);

  const tree = processTree(first.pid);
  expect(tree.length).toBeGreaterThan(4);
  first.signal("SIGINT");
  expect(await first.exited).toBe(0);
  expect(stillRunning(tree)).toEqual([]);

  const again = await bannerOf(up("first run"));
  expect(again.key).toBe(key);
  expect(again.text).toContain("6 x 7 = 42");
  expect((await createClient(again.url, key).get("/v1/account")).body.balance).toBe(9995);
  const admin = createClient(again.url, JSON.parse(readFileSync(secretsPath, "utf8")).adminToken);
  expect((await admin.get("/v1/admin/nodes")).body.items).toMatchObject([{ name: "local-1", status: "online" }]);
});

test("without nodes there is a key but no task", PACKAGING, async () => {
  const { url, key } = await bannerOf(up("no nodes", "--nodes", "0"));
  expect((await createClient(url, key).get("/v1/account")).body.balance).toBe(10_000);
  expect((await createClient(url).get("/ready")).status).toBe(503);
});

test("what a killed run left behind is ended by the next start", CHAOS, async () => {
  const first = up("leftovers", "--nodes", "0");
  await bannerOf(first);
  const tree = processTree(first.pid);
  // With its own parent frozen and then killed too, nothing is left to end workerd.
  for (const signal of ["SIGSTOP", "SIGKILL"]) for (const { pid } of tree.slice(0, 2)) process.kill(pid, signal);
  await until(() => stillRunning(tree).length === 1);
  await bannerOf(up("leftovers", "--nodes", "0"));
  expect(stillRunning(tree)).toEqual([]);
});

test("a start clears away its own scratch files, and nobody else's", PACKAGING, async () => {
  const [ours, theirs] = ["miniflare-0123abcd", "drafts"].map((name) => join(root, "a home/tmp", name));
  for (const folder of [ours, theirs]) mkdirSync(folder, { recursive: true });
  await bannerOf(up("a home", "--nodes", "0"));
  expect([existsSync(ours), existsSync(theirs)]).toEqual([false, true]);
});

test("a blank setting of a Worker counts as unset", PACKAGING, async () => {
  const flags = ["--data-dir", join(root, "blank"), "--port", "0", "--nodes", "0"];
  const run = spawnCli(["up", ...flags], { FOXGATE_LEASE_MS: " " });
  onTestFinished(() => run.stop());
  const { url, key } = await bannerOf(run);
  expect((await createClient(url, key).get("/v1/account")).status).toBe(200);
});

describe("one line explains", PACKAGING, () => {
  test("a busy port", async () => {
    const site = await startSite();
    onTestFinished(() => site.stop());
    await expectRefusal(up("busy", "--port", String(site.port)), `Port ${site.port} is in use`);
  });

  test("a folder that cannot be written", async () => {
    writeFileSync(join(root, "a file"), "");
    await expectRefusal(up("a file/data"), /Cannot write to the data folder/);
  });

  test.each([
    ["--port", "eighty", /FOXGATE_PORT .*"eighty"/],
    ["--allow-private", "10.0.0.0/99", /FOXGATE_ALLOW_PRIVATE/],
    ["--engine", "netscape", /FOXGATE_ENGINE/],
  ])("a bad %s", (flag, value, pattern) => expectRefusal(up("settings", flag, value), pattern));

  test("a bad number for a Worker", async () => {
    const run = spawnCli(["up", "--data-dir", join(root, "number"), "--port", "0"], { FOXGATE_LEASE_MS: "15s" });
    onTestFinished(() => run.stop());
    await expectRefusal(run, /FOXGATE_LEASE_MS .*"15s"/);
  });

  test.each([
    ["damaged", '{"version":1,"masterK'],
    ["newer", '{"version":2}'],
  ])("%s secrets, which are left as they are", async (problem, content) => {
    const path = join(root, problem, "secrets.json");
    mkdirSync(join(root, problem));
    writeFileSync(path, content);
    await expectRefusal(up(problem), new RegExp(`secrets.json .*${problem}`));
    expect(readFileSync(path, "utf8")).toBe(content);
  });
});
