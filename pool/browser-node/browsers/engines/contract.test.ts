import { createSocket } from "node:dgram";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from "vitest";
import { ENGINES } from "../../../../protocol/browser-options.ts";
import { selfSignedCertificate } from "../../../../test/support/certificate.ts";
import { skipDrawing } from "../../page/drawing.ts";
import { unlessAborted } from "../../support/waiting.ts";
import { discoverEngines } from "../discover.ts";
import { implOf } from "../playwright-internals/impl.ts";
import { awaitIsolated } from "../playwright-internals/isolated-world.ts";
import { createRig, EVENTUALLY, processesInGroups, type Rig, TEST_DATA_DIR } from "../testing/rig.ts";
import { startTestWeb, type TestWeb } from "../testing/web.ts";
import { findPackagedChromium } from "./packaged-chromium.ts";

const installed = await discoverEngines({ engine: "auto", dataDir: process.env.FOXGATE_DATA_DIR ?? ".foxgate" });
const packaged = await findPackagedChromium(TEST_DATA_DIR);
const subjects = [
  { title: "packaged chromium", engine: packaged },
  ...ENGINES.map((name) => ({
    title: name,
    engine: installed.find(({ offer }) => offer.name === name && offer.version !== packaged?.offer.version),
  })),
];
const onLinux = test.skipIf(process.platform !== "linux");
const CHAOS = { tags: ["full/chaos"] };

/** The everyday tier runs one Chromium: the system's if there is one, else the packaged one. */
function tagsOf(title) {
  if (!title.endsWith("chromium")) return ["full/firefox"];
  const hasSystemChromium = subjects.some((one) => one.title === "chromium" && one.engine);
  return title !== "chromium" && hasSystemChromium ? ["full/packaging"] : [];
}

for (const { title, engine } of subjects) {
  describe.skipIf(!engine)(title, { tags: tagsOf(title) }, () => {
    let web: TestWeb;
    let rig: Rig;
    const leases = [];

    async function open(request = {}, url = web.http) {
      const lease = await rig.lease(request);
      leases.push(lease);
      await lease.page.goto(url);
      return lease;
    }

    beforeAll(async () => {
      vi.stubEnv("FOXGATE_NODE_TOKEN", "a-secret-of-the-node");
      web = await startTestWeb(selfSignedCertificate());
      rig = createRig(engine, web);
    });

    afterEach(async () => {
      await Promise.all(leases.splice(0).map((lease) => lease.release()));
      expect(web.directConnections()).toBe(0);
    });

    afterAll(async () => {
      await rig.close();
      web.close();
      vi.unstubAllEnvs();
    });

    test.runIf(engine?.offer.name === "chromium")("can draw just a corner of a page that keeps its size", async () => {
      const { page, context } = await open();
      await skipDrawing(page);
      await page.reload();
      const devTools = await context.newCDPSession(page);
      const [[frame]] = await Promise.all([
        once(devTools, "Page.screencastFrame"),
        devTools.send("Page.startScreencast"),
      ]);
      expect(frame.metadata).toMatchObject({ deviceWidth: 16, deviceHeight: 16 });
      expect(await page.evaluate("[innerWidth, innerHeight]")).toEqual([1280, 720]);
    });

    test("serves three leases at once from a cold start, each through its own egress", async () => {
      const paths = ["/a", "/b", "/c"];
      const opened = await Promise.all(paths.map((path) => open({}, web.http + path)));
      expect(await Promise.all(opened.map(({ page }) => page.title()))).toEqual(paths);
      expect(opened.map(({ egress }) => egress.paths.filter((path) => paths.includes(path)))).toEqual([
        ["/a"],
        ["/b"],
        ["/c"],
      ]);
      expect(rig.pool.stats()).toMatchObject({ launches: 1, leasedContexts: 3 });
      expect(opened[0].engine.version).toMatch(/^\d+\./);
    });

    test.runIf(engine?.createsPagesSerially)("opens tabs and hidden pages one at a time", async () => {
      const [saver, other] = [await open(), await open()];
      await saver.page.evaluate("localStorage.kept = 'yes'");
      await saver.page.goto("about:blank");
      const steps = [];
      for (const { context } of [saver, other]) {
        const impl = implOf(context);
        const create = impl.doCreateNewPage.bind(impl);
        impl.doCreateNewPage = () => {
          steps.push("begin");
          return create().finally(() => steps.push("end"));
        };
      }
      const saving = saver.context.storageState();
      await Promise.all([saving, other.context.newPage(), other.context.newPage()]);
      expect(steps).toEqual(["begin", "end", "begin", "end", "begin", "end"]);
      expect((await saving).origins).toMatchObject([{ localStorage: [{ name: "kept", value: "yes" }] }]);
    });

    test("pastes nothing of another lease with the middle button", async () => {
      const [copier, reader] = [(await open()).page, (await open()).page];
      const field = `<textarea onpaste="document.title += event.clipboardData.getData('text')"></textarea>`;
      for (const page of [copier, reader]) await page.setContent(field);
      await copier.fill("textarea", "private");
      for (const key of ["ControlOrMeta+a", "ControlOrMeta+c"]) await copier.press("textarea", key);
      await reader.click("textarea", { button: "middle" });
      expect([await reader.inputValue("textarea"), await reader.title()]).toEqual(["", ""]);
    });

    test("shares no cookies, storage or cache between leases", async () => {
      const visit = ({ page }) =>
        page.evaluate(async () => {
          const found = [document.cookie, localStorage.length, (await indexedDB.databases()).length];
          Object.assign(document, { cookie: "seen=1; max-age=600" });
          localStorage.seen = "1";
          await new Promise((done) => Object.assign(indexedDB.open("seen"), { onsuccess: done }));
          return { found, cached: await (await fetch("/cached")).text() };
        });
      const first = await open();
      const { cached } = await visit(first);
      expect(await visit(first)).toEqual({ found: ["seen=1", 1, 1], cached });
      const second = await visit(await open());
      expect(second.found).toEqual(["", 0, 0]);
      expect(second.cached).not.toBe(cached);
    });

    test("sends HTTPS, WebSockets, workers and service workers through the egress", async () => {
      const { page, egress } = await open({ ignoreTlsErrors: true }, `${web.https}/secure`);
      await page.goto(web.http.replace("127.0.0.1", "localhost"));
      const answers = await page.evaluate(
        async ({ http, https }) => {
          const message = (from) =>
            new Promise((done) =>
              Object.assign(from, { onmessage: ({ data }) => done(data), onerror: () => done("error") }),
            );
          const worker = new Worker("/worker.js");
          worker.postMessage(`${https}/from-worker`);
          const fromWorker = await message(worker);
          await navigator.serviceWorker.register("/worker.js");
          (await navigator.serviceWorker.ready).active.postMessage(`${http}/from-service-worker`);
          return [
            fromWorker,
            await message(navigator.serviceWorker),
            await message(new WebSocket(`${http.replace("http", "ws")}/ws`)),
            await message(new WebSocket(`${https.replace("http", "ws")}/wss`)),
          ];
        },
        { http: web.http, https: web.https },
      );
      expect(answers).toEqual(["fetched", "fetched", "welcome", "welcome"]);
      expect(egress.paths).toEqual(
        expect.arrayContaining(["/secure", "/from-worker", "/from-service-worker", "/ws", "/wss"]),
      );
    });

    test("checks certificates and the same-origin policy", async () => {
      const { page } = await open();
      const otherOrigin = web.http.replace("127.0.0.1", "localhost");
      expect(
        await page.evaluate(
          (url) =>
            fetch(url).then(
              () => "read",
              () => "refused",
            ),
          otherOrigin,
        ),
      ).toBe("refused");
      await expect(page.goto(web.https)).rejects.toThrow(/CERT|SEC_ERROR|SSL/);
    });

    test("reaches nothing outside a proxied context, or once the egress is closed", async () => {
      const { context, page, egress } = await open();
      const stray = await context.browser().newContext({ viewport: null, ignoreHTTPSErrors: true });
      for (const url of [web.http, web.https]) await (await stray.newPage()).goto(url).catch(() => {});
      await stray.close();
      await egress.close();
      await expect(page.goto(`${web.http}/later`)).rejects.toThrow();
      expect(web.directConnections()).toBe(0);
    });

    test("sends no UDP for WebRTC or WebTransport", async () => {
      const stun = createSocket("udp4").bind(0, "127.0.0.1");
      await once(stun, "listening");
      const packets = [];
      stun.on("message", (packet) => packets.push(packet));
      const { page } = await open();
      await page.evaluate(async (address) => {
        const attempts = [];
        if (window.WebTransport) attempts.push(new WebTransport(`https://${address}`).ready.catch(() => {}));
        if (window.RTCPeerConnection) {
          const peer = new RTCPeerConnection({ iceServers: [{ urls: `stun:${address}` }] });
          peer.createDataChannel("data");
          attempts.push(
            new Promise((done) => peer.addEventListener("icecandidate", (event) => event.candidate ?? done())),
          );
          await peer.setLocalDescription();
        }
        await Promise.all(attempts);
      }, `127.0.0.1:${stun.address().port}`);
      stun.close();
      expect(packets).toHaveLength(0);
    });

    test("takes on an identity and a storage state", async () => {
      const { page } = await open({
        os: "windows",
        locale: "de-DE",
        timezone: "Asia/Tokyo",
        geolocation: { latitude: 35.5, longitude: 139.5 },
        viewport: { width: 900, height: 500 },
        storageState: {
          cookies: [{ name: "id", value: "7", url: web.http }],
          origins: [{ origin: web.http, localStorage: [{ name: "theme", value: "dark" }] }],
        },
      });
      const seen = await page.evaluate(async () => ({
        headers: await (await fetch("/headers")).json(),
        platform: navigator.platform,
        language: navigator.language,
        timezone: Intl.DateTimeFormat().resolvedOptions().timeZone,
        latitude: await new Promise((done, fail) =>
          navigator.geolocation.getCurrentPosition((at) => done(at.coords.latitude), fail),
        ),
        size: [innerWidth, innerHeight],
        theme: localStorage.theme,
      }));
      expect(seen).toMatchObject({ platform: "Win32", language: "de-DE", timezone: "Asia/Tokyo", latitude: 35.5 });
      expect(seen).toMatchObject({ size: [900, 500], theme: "dark", headers: { cookie: "id=7" } });
      expect(seen.headers["user-agent"]).toContain("Windows NT");
      expect(seen.headers["accept-language"]).toMatch(/^de-DE/);
    });

    test("takes screenshots, shows the page's globals, and does what it offers", async () => {
      const { page, mainWorldPrefix } = await open({ viewport: { width: 640, height: 480 } });
      await page.addScriptTag({ content: "window.answer = 42" });
      expect(await page.evaluate(`${mainWorldPrefix}window.answer`)).toBe(42);
      const png = await page.screenshot();
      expect([png.readUInt32BE(16), png.readUInt32BE(20)]).toEqual([640, 480]);
      if (engine.offer.capabilities.includes("pdf")) expect((await page.pdf()).toString("ascii", 0, 4)).toBe("%PDF");
    });

    test.each(['href="/download"', 'download href="data:,figures"'])(
      "keeps a download by %s until release",
      async (link) => {
        const { page, release } = await open();
        await page.setContent(`<a ${link}>Get</a>`);
        const [download] = await Promise.all([page.waitForEvent("download"), page.click("a", { noWaitAfter: true })]);
        const path = await download.path();
        expect(path).toContain(rig.tempDir);
        expect(readFileSync(path, "utf8")).toBe("figures");
        await release();
        expect(() => readFileSync(path)).toThrow("ENOENT");
      },
    );

    onLinux("keeps the node's environment from the browser", async () => {
      await open();
      const environment = readFileSync(`/proc/${rig.pids.at(-1)}/environ`, "utf8");
      expect(environment).toContain(rig.tempDir);
      expect(environment).not.toContain("a-secret-of-the-node");
    });

    onLinux("stops a page in an endless loop and spares its neighbour", async () => {
      const [stuck, neighbour] = [await open(), await open()];
      const spinning = () =>
        processesInGroups(rig.pids).filter(({ pid, state }) => state === "R" && !rig.pids.includes(pid));
      await stuck.page.evaluate("setTimeout(() => { navigator.sendBeacon('/looping'); while (true); })");
      await expect.poll(() => stuck.egress.paths, EVENTUALLY).toContain("/looping");
      await stuck.release();
      await expect.poll(spinning, EVENTUALLY).toEqual([]);
      await neighbour.page.goto(`${web.http}/alive`);
      expect(await neighbour.page.title()).toBe("/alive");
      expect(rig.crashes).toEqual([]);
    });

    onLinux("knows of its death by the time that a call fails of it", async () => {
      const doomed = createRig(engine, web);
      try {
        const { page, lost, throwIfLost } = await doomed.lease();
        await page.goto(web.http);
        throwIfLost();
        const pending = awaitIsolated(page.mainFrame(), "new Promise(() => {})").finally(throwIfLost);
        await awaitIsolated(page.mainFrame(), "0");
        process.kill(doomed.pids[0], "SIGKILL");
        // On Firefox the call never ends.
        await expect(unlessAborted(pending, lost)).rejects.toMatchObject({ code: "browser_crashed" });
      } finally {
        await doomed.close();
      }
    });

    onLinux("notices a frozen browser, replaces it, and leaves nothing behind", CHAOS, async () => {
      const watchful = createRig(engine, web, { unresponsiveAfterMs: 4000, pingIntervalMs: 200 });
      try {
        const { lost, release } = await watchful.lease();
        process.kill(watchful.pids[0], "SIGSTOP");
        await once(lost, "abort");
        expect(lost.reason).toMatchObject({ code: "browser_crashed", message: "The browser stopped answering." });
        await release();
        expect(await (await watchful.lease()).page.evaluate("1 + 1")).toBe(2);
        await watchful.pool.close();
        expect(readdirSync(watchful.tempDir)).toEqual([]);
        await expect.poll(() => processesInGroups(watchful.pids), EVENTUALLY).toEqual([]);
      } finally {
        await watchful.close();
      }
    });
  });
}
