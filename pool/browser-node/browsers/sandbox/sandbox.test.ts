import { execFileSync } from "node:child_process";
import {
  chmodSync,
  existsSync,
  linkSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, afterEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { describeProtection } from "../../../../cli/doctor/engine.ts";
import { makeTempDir, removeDir } from "../../../../test/support/index.ts";
import { discoverEngines } from "../discover.ts";
import { findPackagedChromium } from "../engines/packaged-chromium.ts";
import { readBrowserFile } from "../folders.ts";
import { createRig, processesInGroups, TEST_DATA_DIR } from "../testing/rig.ts";
import { startTestWeb } from "../testing/web.ts";
import { describeSandbox, sandboxWarning } from "./protection.ts";

const NOBODY = 65_534;
const succeeds = (script) => execFileSync("sh", ["-c", `${script} 2>/dev/null; echo $?`]).toString() === "0\n";
const canConfine = succeeds(`unshare --mount setpriv --reuid ${NOBODY} unshare --user true`);
const statusOf = (pid, field) => new RegExp(`^${field}:\\s+(\\d+)`, "m").exec(readFileSync(`/proc/${pid}/status`))[1];

describe.runIf(process.getuid?.() === 0 && canConfine)("a node that is root", async () => {
  const web = await startTestWeb();
  const installed = await discoverEngines({ engine: "chromium", dataDir: TEST_DATA_DIR });
  afterAll(() => web.close());
  afterEach(() => vi.unstubAllEnvs());

  function closedFolder() {
    const folder = makeTempDir();
    chmodSync(folder, 0o700);
    onTestFinished(() => removeDir(folder));
    return folder;
  }

  async function open(engine, dataDir) {
    const rig = createRig(engine, web, { tempDir: join(dataDir, "nodes/one/tmp") });
    onTestFinished(() => rig.close());
    const { page } = await rig.lease();
    await page.goto(web.http);
    return { rig, page };
  }

  function expectSandboxed(rig, kind, namespaces) {
    const renderers = processesInGroups(rig.pids).filter(({ commandLine }) => kind.test(commandLine));
    const isSandboxed = ({ pid }) =>
      statusOf(pid, "Seccomp") === "2" &&
      namespaces.every((name) => readlinkSync(`/proc/${pid}/ns/${name}`) !== readlinkSync(`/proc/self/ns/${name}`));
    // One that has only just been started has no filter yet.
    expect(renderers.some(isSandboxed)).toBe(true);
    for (const pid of [...rig.pids, ...renderers.map(({ pid }) => pid)])
      expect(["Uid", "Gid"].map((field) => Number(statusOf(pid, field)))).toEqual([NOBODY, NOBODY]);
  }

  test("sandboxes Chromium, hides even an open data folder from it, and follows none of its links", async () => {
    const dataDir = closedFolder();
    const secrets = join(dataDir, "secrets.json");
    chmodSync(dataDir, 0o755);
    writeFileSync(secrets, "secret", { mode: 0o644 });
    const [engine] = await discoverEngines({ engine: "chromium", dataDir });
    const { rig, page } = await open(engine, dataDir);
    expectSandboxed(rig, /--type=renderer/, ["user", "pid", "net"]);
    expect(describeProtection(engine)).toBe("on, as nobody");
    expect(await rig.pool.memoryBytes()).toBeGreaterThan(2 ** 25);

    await page.setContent('<a href="/download">Get</a>');
    const [download] = await Promise.all([page.waitForEvent("download"), page.click("a", { noWaitAfter: true })]);
    const saved = await download.path();
    expect(`${await readBrowserFile(saved)}`).toBe("figures");
    const planted = (name) => join(dirname(saved), name);
    symlinkSync(secrets, planted("link"));
    symlinkSync(dataDir, planted("folder"));
    linkSync(secrets, planted("hard link"));
    execFileSync("mkfifo", [planted("pipe")]);
    for (const name of ["link", "folder", "hard link", "pipe"])
      await expect(readBrowserFile(planted(name))).rejects.toThrow(/ELOOP|did not save/);

    const read = async (path) => (await page.context().newPage()).goto(`file://${path}`);
    await expect(read(secrets)).rejects.toThrow("ERR_FILE_NOT_FOUND");
    await expect(read(`/proc/${process.pid}/environ`)).rejects.toThrow("ERR_ACCESS_DENIED");
    await rig.pool.close();
    expect([readdirSync(rig.tempDir), existsSync(secrets)]).toEqual([[], true]);
  });

  test("sandboxes the packaged Chromium in a closed home, whatever the umask", {
    tags: ["full/packaging"],
  }, async () => {
    const [home, elsewhere] = [closedFolder(), closedFolder()];
    const dataDir = join(home, "a $data=folder");
    const umask = process.umask(0o077);
    onTestFinished(() => void process.umask(umask));
    mkdirSync(join(elsewhere, "data"));
    symlinkSync(join(elsewhere, "data"), dataDir);
    const { rig, page } = await open(await findPackagedChromium(dataDir), dataDir);
    // It needs the libraries beside the executable.
    expect(await page.evaluate("Boolean(new OffscreenCanvas(1, 1).getContext('webgl'))")).toBe(true);
    expectSandboxed(rig, /--type=renderer/, ["user", "pid", "net"]);
    expect([home, elsewhere, dataDir].map((folder) => statSync(folder).mode & 0o777)).toEqual([0o700, 0o700, 0o700]);
  });

  const firefox = installed.find(({ offer }) => offer.name === "firefox");
  test.runIf(firefox)("runs Firefox unprivileged, in its sandbox", { tags: ["full/firefox"] }, async () => {
    expectSandboxed((await open(firefox, closedFolder())).rig, /-contentproc.* tab/, ["user", "net"]);
  });

  test.for([
    ["an unknown user", { user: "no-such-user" }, "off, as root", /as root and without.*no user "no-such-user"/],
    ["an unreadable program", { mode: 0o700 }, "off, as root", /nobody cannot run it/],
    ["no user namespaces", { flag: "--disable-namespace-sandbox" }, "off, as nobody", /forbids user namespaces/],
    ["a launcher's own flag", { flag: "--no-sandbox", user: "4711:4711" }, "off, as 4711:4711", /launcher turns/],
  ])("works on with %s, and says why", { tags: ["full/packaging"] }, async ([, given, state, warning]) => {
    const { user = "", mode = 0o755, flag = "" } = given;
    const home = closedFolder();
    const { options } = await installed[0].planLaunch({ identity: {}, folder: home, blackhole: new URL(web.http) });
    const browserPath = join(home, "chromium-headless");
    writeFileSync(browserPath, `#!/bin/sh\nexec ${options.executablePath} ${flag} --disable-setuid-sandbox "$@"`, {
      mode,
    });
    vi.stubEnv("FOXGATE_BROWSER_USER", user);
    const [engine] = await discoverEngines({ engine: "chromium", browserPath, dataDir: join(home, "data") });
    const { rig } = await open(engine, join(home, "data"));
    expect([describeSandbox(engine.offer), sandboxWarning(engine.offer)]).toEqual([
      state,
      expect.stringMatching(warning),
    ]);
    expect([readdirSync(rig.tempDir).length, rig.crashes]).toEqual([1, []]);
  });
});
