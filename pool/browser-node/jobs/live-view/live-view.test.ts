import type { Page } from "playwright-core";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test, vi } from "vitest";
import { discoverEngines } from "../../browsers/discover.ts";
import { createRig, EVENTUALLY, type Rig, TEST_DATA_DIR } from "../../browsers/testing/rig.ts";
import { startTestWeb, type TestWeb } from "../../browsers/testing/web.ts";
import type { ContextLease } from "../../browsers/types.ts";
import { ResultBuilder } from "../result-builder.ts";
import { LiveView } from "./live-view.ts";

const FULL = "position:fixed;inset:0;width:100%;height:100%";

for (const engine of await discoverEngines({ engine: "auto", dataDir: TEST_DATA_DIR })) {
  describe(engine.offer.name, { tags: engine.offer.name === "chromium" ? [] : ["full/firefox"] }, () => {
    let web: TestWeb;
    let rig: Rig;
    let lease: ContextLease;
    let active: Page;
    let view: LiveView;
    let batch = 0;

    const send = (...events) => view.handle({ type: "input", viewer: "a", batch: ++batch, events });
    const click = (x = 0.5, y = 0.5) =>
      ["down", "up"].map((type) => ({ type, x, y, button: "left", clickCount: 1, modifiers: [] }));
    const key = (name, ...modifiers) => ({ type: "key", key: name, modifiers });

    async function frameWhere(matches) {
      for (let after = 0; ; ) {
        const { frame } = await view.handle({ type: "frame", after });
        if (frame && matches(frame)) return frame;
        after = frame?.sequence ?? after;
      }
    }

    beforeAll(async () => {
      web = await startTestWeb();
      rig = createRig(engine, web);
    });
    beforeEach(async () => {
      lease = await rig.lease();
      active = lease.page;
      await active.goto(`${web.http}/first`);
      view = new LiveView(() => active, engine.offer);
    });
    afterEach(async () => {
      view.close();
      await lease.release();
    });
    afterAll(async () => {
      await rig.close();
      web.close();
    });

    test("captures only while somebody asks, and holds a request while nothing changes", async () => {
      const [shots, starts, stops] = [
        vi.spyOn(active, "screenshot"),
        vi.spyOn(active.screencast, "start"),
        vi.spyOn(active.screencast, "stop"),
      ];
      const activity = vi.spyOn(active, "url");
      await send(...click());
      expect(shots.mock.calls.length + starts.mock.calls.length).toBe(0);
      let { sequence: after } = await frameWhere(({ title }) => title === "/first");
      while (after) after = (await view.handle({ type: "frame", after })).frame?.sequence;
      expect(starts.mock.calls.length > 0).toBe(engine.offer.capabilities.includes("screencast"));
      const newCalls = () => [shots, activity].flatMap((spy) => spy.mock.calls.splice(0)).length;
      await expect.poll(newCalls, { ...EVENTUALLY, interval: 1500 }).toBe(0);
      await expect.poll(() => stops.mock.calls.length, EVENTUALLY).toBe(starts.mock.calls.length);
      await active.evaluate("document.title = 'Later'");
      expect((await frameWhere(() => true)).title).toBe("Later");
    });

    test("keeps every reply inline, for a page of noise with a long title and address", async () => {
      await active.setContent(`<canvas width=1280 height=720 style="${FULL}"></canvas>`);
      await active.evaluate(() => {
        const pixels = new ImageData(1280, 720);
        pixels.data.set(pixels.data.map((_, at) => (at % 4 === 3 ? 255 : Math.random() * 256)));
        document.querySelector("canvas").getContext("2d").putImageData(pixels, 0, 0);
        document.title = "\x01語".repeat(5000);
        location.hash = "\\".repeat(20_000);
      });
      const frame = await frameWhere(({ parts, url }) => parts > 1 && url.includes("#"));
      const replies = [frame];
      for (let index = 1; index < frame.parts; index++) {
        replies.push(await view.handle({ type: "part", sequence: frame.sequence, index }));
      }
      for (const reply of replies)
        expect((await new ResultBuilder(btoa("k".repeat(32))).seal(reply)).blobs).toEqual([]);
      expect(Buffer.from(replies.map(({ image }) => image).join(""), "base64").toString("hex")).toMatch(/^ffd8.*ffd9$/);
    });

    test("applies input in order, and a repeated batch once", async () => {
      await active.setContent(`<textarea style="${FULL}"></textarea>`);
      const [first] = await Promise.all([
        send(...click(), { type: "type", text: "gone" }, key("a", "ControlOrMeta"), key("Nonsense")),
        send({ type: "type", text: "Aé語😀+x" }, key("ArrowLeft", "Shift"), key("Delete")),
        send({ type: "paste", text: "one\n\ttwo" }),
        view.handle({ type: "input", viewer: "a", batch, events: [{ type: "type", text: "again" }] }),
      ]);
      expect(first.problem).toMatch(/did not take/);
      expect(await active.inputValue("textarea")).toBe("Aé語😀+one\n\ttwo");
    });

    test("scrolls, navigates and goes back", async () => {
      await active.evaluate("document.body.style.height = '9000px'");
      expect(await send({ type: "wheel", x: 1, y: 1, deltaX: 0, deltaY: 300.4 })).toEqual({ problem: null });
      await expect.poll(() => active.evaluate("scrollY"), EVENTUALLY).toBe(300);
      await send({ type: "navigate", url: `${web.http}/second` });
      await frameWhere(({ title }) => title === "/second");
      await send({ type: "back" });
      expect((await frameWhere(({ title }) => title === "/first")).url).toBe(`${web.http}/first`);
      await send({ type: "forward" });
      await frameWhere(({ title }) => title === "/second");
    });

    test("follows popups and the active tab, and never closes the last one", async () => {
      await active.setContent(`<title>Opener</title><button style="${FULL}" onclick="window.open('/popup')">`);
      await send(...click());
      expect((await frameWhere(({ title }) => title === "/popup")).tabs).toBe(2);
      await send({ type: "closeTab" });
      await frameWhere(({ title }) => title === "Opener");
      await send({ type: "closeTab" });
      expect(active.isClosed()).toBe(false);
      active = await lease.context.newPage();
      await active.goto(`${web.http}/other`);
      await frameWhere(({ title }) => title === "/other");
    });
  });
}
