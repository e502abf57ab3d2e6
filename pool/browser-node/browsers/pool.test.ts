import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readdirSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, afterEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { discoverEngines } from "./discover.ts";
import { chromiumEngine } from "./engines/chromium.ts";
import { processStartTime } from "./processes.ts";
import { createRig, EVENTUALLY, processesInGroups, type Rig, TEST_DATA_DIR } from "./testing/rig.ts";
import { startTestWeb } from "./testing/web.ts";

const [chromium] = await discoverEngines({ engine: "chromium", dataDir: TEST_DATA_DIR });
const web = await startTestWeb();
let rig: Rig;

function start(options = {}, engine = chromium) {
  rig = createRig(engine, web, options);
  return rig;
}

const stat = (name) => expect.poll(() => rig.pool.stats()[name], EVENTUALLY);

afterEach(async () => {
  await rig.close();
  await expect.poll(web.openEgresses, EVENTUALLY).toBe(0);
});
afterAll(() => web.close());

describe("warm contexts", () => {
  test("are not refilled under a lone task, and are after it", async () => {
    await start({ refillDelayMs: 0 }).pool.warmUp();
    const { page, release } = await rig.lease();
    await page.goto(web.http);
    expect(web.openEgresses()).toBe(2);
    expect(rig.pool.stats()).toMatchObject({ warmContexts: 1, leasedContexts: 1 });
    await Promise.all([release(), release()]);
    expect(page.isClosed()).toBe(true);
    await stat("warmContexts").toBe(2);
    expect(await rig.pool.memoryBytes()).toBeGreaterThan(20e6);
  });

  test("serve another viewport and place, but not another locale", async () => {
    await start().pool.warmUp();
    await rig.lease({ locale: "fr-FR" });
    expect(rig.pool.stats().warmContexts).toBe(2);
    const { page } = await rig.lease({
      viewport: { width: 500, height: 400 },
      geolocation: { latitude: 1, longitude: 2 },
    });
    expect(rig.pool.stats().warmContexts).toBe(1);
    await page.goto(web.http);
    const seen = await page.evaluate(
      () =>
        new Promise((done) =>
          navigator.geolocation.getCurrentPosition((at) => done([innerWidth, at.coords.longitude])),
        ),
    );
    expect(seen).toEqual([500, 2]);
  });
});

describe("a lease", () => {
  test("that is abandoned rejects with its reason and leaves nothing leased", async () => {
    const abandon = new AbortController();
    const leasing = start().lease({}, abandon.signal);
    abandon.abort(new Error("cancelled"));
    await expect(leasing).rejects.toThrow("cancelled");
    await stat("warmContexts").toBe(2);
    await stat("leasedContexts").toBe(0);
  });

  test("is refused for an absent engine, a bad cookie or a closed pool", async () => {
    await expect(start().lease({ engine: "camoufox" })).rejects.toMatchObject({ code: "no_capacity" });
    const storageState = { cookies: [{ name: "id", value: "a-secret" }], origins: [] };
    await expect(rig.lease({ storageState })).rejects.toThrow(
      /^The browser refused the (cookie|storage ?state) setting.$/,
    );
    expect(rig.crashes).toEqual([]);
    await rig.pool.close();
    await expect(rig.lease()).rejects.toMatchObject({ code: "node_lost" });
  });

  test("is lost alone when its page crashes", async () => {
    const [victim, neighbour] = await Promise.all([start().lease(), rig.lease()]);
    (await victim.context.newCDPSession(victim.page)).send("Page.crash").catch(() => {});
    await expect.poll(() => victim.lost.reason?.code, EVENTUALLY).toBe("browser_crashed");
    expect(await neighbour.page.evaluate("2 + 2")).toBe(4);
    expect(neighbour.lost.aborted).toBe(false);
  });

  test("whose page never opens gets another browser", async () => {
    const first = await start({ pageTimeoutMs: 5000 }).lease({ locale: "fr-FR" });
    vi.spyOn(first.context.browser(), "newContext").mockReturnValue(new Promise(() => {}));
    const second = await rig.lease({ locale: "fr-FR" });
    expect(second.context.browser()).not.toBe(first.context.browser());
    expect(rig.retirements).toContain("stuck page");
    expect(first.lost.aborted).toBe(false);
  });

  test("that will not close costs the browser, once its neighbour is done", async () => {
    const [stuck, neighbour] = await Promise.all([start({ closeTimeoutMs: 500 }).lease(), rig.lease()]);
    vi.spyOn(stuck.context, "close").mockReturnValue(new Promise(() => {}));
    const releasing = stuck.release();
    await expect.poll(() => rig.retirements, EVENTUALLY).toEqual(["stuck context"]);
    expect(await neighbour.page.evaluate("2 + 2")).toBe(4);
    await Promise.all([neighbour.release(), releasing]);
    await expect.poll(() => stuck.context.browser().isConnected(), EVENTUALLY).toBe(false);
  });
});

describe("a browser", () => {
  test.each([
    ["task count", { retireAfterLeases: 1 }],
    ["age", { retireAfterMs: 1, pingIntervalMs: 100 }],
    ["memory", { retireAboveBytesPerSlot: 1, memoryCheckIntervalMs: 100 }],
  ])("retires by %s, but not under a lease", async (reason, limits) => {
    const { page, context, release } = await start(limits).lease({ locale: "fr-FR" });
    await expect.poll(() => rig.retirements, EVENTUALLY).toEqual([reason]);
    expect(await page.evaluate("2 + 2")).toBe(4);
    expect((await rig.lease({ locale: "fr-FR" })).context.browser()).not.toBe(context.browser());
    await release();
    await stat("browsers").toBe(1);
    expect(rig.crashes).toEqual([]);
  });

  test("closes when idle, stays closed, and comes back on demand", async () => {
    await start({ idleCloseMs: 1500, pingIntervalMs: 100, refillDelayMs: 0 }).pool.warmUp();
    await (await rig.lease()).release();
    await stat("browsers").toBe(0);
    expect(readdirSync(rig.tempDir)).toEqual([]);
    expect(await rig.pool.memoryBytes()).toBe(0);
    expect(await (await rig.lease()).page.evaluate("2 + 2")).toBe(4);
    expect(rig.crashes).toEqual([]);
  });

  test("is kept per identity where the engine needs that, and unused ones make room", async () => {
    start({ slots: 1 }, { ...chromium, identityScope: "launch" });
    const browserOf = async (fingerprint) => {
      const { context, release } = await rig.lease({ fingerprint });
      await release();
      return context.browser();
    };
    const first = await browserOf("a");
    expect(await browserOf("a")).toBe(first);
    const second = await browserOf("b");
    expect(second).not.toBe(first);
    await browserOf("c");
    await expect.poll(() => first.isConnected(), EVENTUALLY).toBe(false);
    expect(second.isConnected()).toBe(true);
  });

  test.each([
    ["No usable sandbox!", "FOXGATE_BROWSER_SANDBOX=off"],
    ["error while loading shared libraries: libnss3.so: cannot open", "libnss3.so is missing"],
  ])("that fails with %s is explained", async (output, advice) => {
    const engine = chromiumEngine(null, async () => ({ executablePath: join(rig.tempDir, "broken") }));
    writeFileSync(join(start({}, engine).tempDir, "broken"), `#!/bin/sh\necho "${output}" >&2\nexit 1`, {
      mode: 0o755,
    });
    await expect(rig.lease()).rejects.toMatchObject({
      code: "browser_crashed",
      message: expect.stringContaining(advice),
    });
    await stat("browsers").toBe(0);
    expect(readdirSync(rig.tempDir)).toEqual(["broken"]);
  });
});

describe.skipIf(process.platform !== "linux")("processes", () => {
  test("a killed browser is reported once and replaced unasked", async () => {
    const { lost, release } = await start().lease();
    process.kill(rig.pids[0], "SIGKILL");
    await once(lost, "abort");
    await release();
    await stat("warmContexts").toBe(2);
    expect(rig.pool.stats()).toMatchObject({ launches: 2, crashes: 1 });
    expect(rig.crashes).toEqual([lost.reason]);
  });

  test("20 launches, some killed, leave no process, zombie or folder", { tags: ["full/chaos"] }, async () => {
    start({ retireAfterLeases: 1 });
    for (let round = 0; round < 20; round++) {
      const { lost, release } = await rig.lease({ locale: "en-GB" });
      if (round % 3 === 0) {
        process.kill(rig.pids.at(-1), "SIGKILL");
        await once(lost, "abort");
      }
      await release();
    }
    await rig.pool.close();
    expect(rig.pool.stats()).toMatchObject({ launches: 20, crashes: 7, browsers: 0 });
    expect(readdirSync(rig.tempDir)).toEqual([]);
    await expect.poll(() => processesInGroups(rig.pids), EVENTUALLY).toEqual([]);
  });

  test("closing during a launch leaves nothing", async () => {
    const leasing = start()
      .lease()
      .catch((error) => error.code);
    await expect
      .poll(() => readdirSync(rig.tempDir, { recursive: true }).join(), { ...EVENTUALLY, interval: 1 })
      .toContain("process.json");
    await rig.pool.close();
    expect(await leasing).toBe("node_lost");
    expect(readdirSync(rig.tempDir)).toEqual([]);
  });

  test("what a killed node left is removed, but not a stranger with a recorded pid", {
    tags: ["full/chaos"],
  }, async () => {
    const tempDir = mkdtempSync(join(tmpdir(), "foxgate-pool-"));
    const script = `
      const { createRig } = await import(${JSON.stringify(join(import.meta.dirname, "testing/rig.ts"))});
      const { discoverEngines } = await import(${JSON.stringify(join(import.meta.dirname, "./discover.ts"))});
      const [engine] = await discoverEngines({ engine: "chromium", dataDir: ${JSON.stringify(TEST_DATA_DIR)} });
      const openEgress = async () => ({ server: ${JSON.stringify(web.http)}, close: async () => {} });
      const rig = createRig(engine, { openEgress }, { tempDir: ${JSON.stringify(tempDir)} });
      await rig.pool.warmUp();
      console.log(String(rig.pids[0]));`;
    const node = spawn(process.execPath, ["--input-type=module", "-e", script], {
      stdio: ["ignore", "pipe", "inherit"],
    });
    const stranger = spawn("sleep", ["600"], { detached: true });
    onTestFinished(() => void [node.kill("SIGKILL"), stranger.kill()]);
    const orphan = Number(await once(node.stdout, "data"));
    // A running browser would notice that its pipe has closed, and leave by itself.
    process.kill(orphan, "SIGSTOP");
    node.kill("SIGKILL");
    await once(node, "exit");
    const records = {
      reused: JSON.stringify({ version: 1, pid: stranger.pid, startTime: await processStartTime(process.pid) }),
      torn: "{",
    };
    for (const [name, record] of Object.entries(records)) {
      mkdirSync(join(tempDir, `browser-${name}`));
      writeFileSync(join(tempDir, `browser-${name}`, "process.json"), record);
    }
    expect(processesInGroups([orphan])).not.toEqual([]);

    await start({ tempDir }).pool.close();
    expect(readdirSync(tempDir)).toEqual([]);
    await expect.poll(() => processesInGroups([orphan]), EVENTUALLY).toEqual([]);
    expect(processesInGroups([stranger.pid])).toHaveLength(1);
  });

  test("Chromium isolates sites, and keeps off every feature that Playwright turns off", async () => {
    const { page, context } = await start().lease();
    await page.goto(web.http);
    await page.setContent(`<iframe src="${web.http.replace("127.0.0.1", "localhost")}/framed"></iframe>`);
    const { targetInfos } = await (await context.browser().newBrowserCDPSession()).send("Target.getTargets");
    expect(targetInfos.map(({ type }) => type)).toContain("iframe");

    const { commandLine } = processesInGroups(rig.pids).find(({ pid }) => pid === rig.pids[0]);
    const [theirs, ours] = [...commandLine.matchAll(/--disable-features=(\S+)/g)].map(([, list]) => list.split(","));
    expect(theirs.filter((feature) => !ours.includes(feature) && !feature.startsWith("ms"))).toEqual([]);
  });
});
