import { pathToFileURL } from "node:url";
import { extractText, getDocumentProxy } from "unpdf";
import { expect, test } from "vitest";
import { onEachEngine } from "../../../../test/support/action-driver.ts";
import { startSite } from "../../../../test/support/index.ts";
import { applyEvents } from "../../jobs/live-view/input.ts";
import { ShownPage } from "../../jobs/live-view/shown-page.ts";

const CONTENT = `<div style="height:3900px;flex:none;background:#00f">First</div><div id=last style="height:100px;flex:none;background:#f00">Last</div>`;
const BASE = "<!doctype html><style>body{margin:0}</style>";
const HEADER = `<header style="height:60px;flex:none;background:#0f0"></header>`;

/** Each with the height of all that is outside its pane. */
const APPS: Record<string, [html: string, around: number]> = {
  "a pane of 100vh": [`${BASE}<div id=pane style="height:100vh;overflow:auto;transition:all 9s">${CONTENT}</div>`, 0],
  "the body": [`${BASE}<style>html{height:100%;overflow:hidden}body{height:100%;overflow:auto}</style>${CONTENT}`, 0],
  "the body, without a doctype": [
    `<style>html{height:100%;overflow:hidden}body{margin:0;height:100%!important;overflow:auto}</style>${CONTENT}`,
    0,
  ],
  "nested flex boxes with a sidebar": [
    `${BASE}<div style="height:100vh;display:flex;flex-direction:column;overflow:hidden">${HEADER}
    <div style="flex:1 1 0px;display:flex;min-height:0"><nav style="width:200px;overflow:auto"><p style="height:9000px"></nav>
    <main id=pane style="flex:1;overflow-y:scroll">${CONTENT}</main></div></div>`,
    60,
  ],
  "a grid": [
    `${BASE}<div style="height:100vh;display:grid;grid-template-rows:60px minmax(0,1fr)">${HEADER}<main id=pane style="overflow:auto">${CONTENT}</main></div>`,
    60,
  ],
  "an absolute pane in a fixed shell": [
    `${BASE}<div style="position:fixed;inset:0;overflow:hidden">${HEADER}<main id=pane style="position:absolute;inset:60px 0 0;overflow:auto">${CONTENT}</main></div>`,
    60,
  ],
  "a shadow root": [
    `${BASE}<x-app style="display:block;height:100vh"><template shadowrootmode=open><div style="height:100%;overflow:auto"><slot></slot></div></template>${CONTENT}</x-app>`,
    0,
  ],
  "a reversed column": [
    `${BASE}<div id=pane style="height:100vh;overflow:auto;display:flex;flex-direction:column-reverse"><div style="flex:none">${CONTENT}</div></div>`,
    0,
  ],
};
const STATE = "[document.documentElement.outerHTML, last.getBoundingClientRect().top]";

async function readPdf(bytes: Buffer) {
  const pdf = await getDocumentProxy(new Uint8Array(bytes));
  const [, , width, height] = (await pdf.getPage(1)).view.map(Math.round);
  return { width, height, pages: (await extractText(pdf)).text };
}

onEachEngine(({ open, run, js, attempt, failure, file, picture, scope, pool }, isChromium) => {
  const pdf = async (options = {}) => readPdf(await file({ type: "pdf", ...options }));

  test.each(Object.entries(APPS))(
    "%s is captured whole, scrolled, and left as it was",
    async (_name, [html, around]) => {
      await open(html);
      await run({ type: "scroll", to: "top" }, { type: "scroll", pixels: 500 });
      const before = await js(STATE);
      expect(before[1]).toBe(3400 + around);
      const whole = await picture({ fullPage: true }, [600, around + 5], [600, -105], [600, -5]);
      expect(whole).toEqual({ width: 1280, height: 4000 + around, colours: ["00f", "00f", "f00"] });
      if (isChromium) {
        const { pages } = await pdf();
        expect([pages.length, pages[0], pages.at(-1)]).toEqual([4, "First", "Last"]);
      }
      expect(await js(STATE)).toEqual(before);
      const part = await picture({ selector: "div:has(+ #last)" }, [300, 50], [300, -5]);
      expect(part).toMatchObject({ height: 3900, colours: ["00f", "00f"] });
    },
  );

  test("a pane's lazy content loads, its full-height sections keep their size, and a fixed footer ends the page", async () => {
    await open(`<div id=pane style="height:100vh;overflow:auto">${"<section style='height:100%'></section>".repeat(4)}</div>
      <footer style="position:fixed;bottom:0;left:0;width:100%;height:20px;background:#0f0"></footer>
      <script>const seen = new IntersectionObserver((all) => all.forEach((one) => { if (one.isIntersecting) one.target.style.background = "#00f" }));
      document.querySelectorAll("section").forEach((one) => seen.observe(one))</script>`);
    const { height, colours } = await picture({ fullPage: true }, [600, 710], [600, -100], [600, -5]);
    expect([Math.round(height / 720), ...colours]).toEqual([4, "00f", "00f", "0f0"]);
    expect(await run({ type: "scroll", selector: "body", to: "bottom" })).toEqual({ x: 0, y: 2160 });
  });

  test("a frame that fills the window is such a pane", async () => {
    await open(
      `${BASE}<iframe style="display:block;border:0;width:100%;height:100vh" srcdoc='${BASE}${CONTENT}'></iframe>`,
    );
    expect(await picture({ fullPage: true }, [600, -5])).toMatchObject({ height: 4000, colours: ["f00"] });
    if (isChromium) expect((await pdf()).pages.at(-1)).toBe("Last");
    expect(await run({ type: "scroll", to: "bottom" })).toEqual({ x: 0, y: 3280 });
  });

  test("an ordinary page keeps its scrolling boxes, unless one is asked for whole", async () => {
    const boxes = `${BASE}<nav style="position:fixed;width:250px;height:100vh;overflow:auto"><p style="height:3000px"></nav>
      <div id=box style="margin-left:250px;height:300px;overflow:auto">${CONTENT}</div>`;
    await open(boxes);
    expect((await picture({ fullPage: true })).height).toBe(720);
    expect((await picture({ selector: "#box" })).height).toBe(300);
    expect(await picture({ selector: "#box", fullPage: true }, [300, -5])).toMatchObject({
      height: 4000,
      colours: ["f00"],
    });
    await open(`${BASE}<div style="height:700px;overflow:auto">${CONTENT}</div><div style="height:1300px"></div>`);
    expect((await picture({ fullPage: true })).height).toBe(2000);
    expect(await run({ type: "scroll", to: "bottom" })).toEqual({ x: 0, y: 1280 });
  });

  test("a pane that is too large fails, and is put back under a strict content security policy", async () => {
    const script = `pane.style.cssText = "height: 100vh; overflow: auto"; pane.firstChild.style.height = "900000px"`;
    const headers = { "content-security-policy": "style-src 'none'" };
    await open(
      `<div id=pane><p id=last></div><script>${script}</script>`,
      { viewport: { width: 1280, height: 7000 } },
      headers,
    );
    const before = await js(`[${STATE}, pane.clientHeight]`);
    expect(await failure({ type: "screenshot", fullPage: true })).toMatchObject({ code: "result_too_large" });
    expect(await js(`[${STATE}, pane.clientHeight]`)).toEqual(before);
  });

  test("clip and omitBackground", async () => {
    await open(`${BASE}<div style="width:100px">${CONTENT}</div>`);
    const clip = { x: 50, y: 3890, width: 100, height: 500 };
    expect(await picture({ clip, fullPage: true }, [5, 5], [5, 15], [90, 5])).toEqual({
      width: 100,
      height: 110,
      colours: ["00f", "f00", "fff"],
    });
    expect(await failure({ type: "screenshot", clip })).toMatchObject({
      reason: "invalid_clip",
      message: expect.stringContaining("fullPage"),
    });
    expect((await picture({ omitBackground: true }, [500, 5])).colours).toEqual([isChromium ? "clear" : "fff"]);
    const [{ warnings }] = await attempt({ type: "screenshot", omitBackground: true });
    expect(warnings?.map(({ code }) => code)).toEqual(isChromium ? undefined : ["option_ignored"]);
  });

  test("a scale factor and a colour scheme apply to their own context only, and limits count device pixels", async () => {
    const html = `${BASE}<style>@media (prefers-color-scheme: dark) { body { background: #000 } }</style><div id=tall></div>`;
    await pool.warmUp();
    await open(html, { viewport: { width: 4000, height: 300, deviceScaleFactor: 2 }, colorScheme: "dark" });
    expect(await picture({}, [5, 5])).toEqual({ width: 8000, height: 600, colours: ["000"] });
    await js(`tall.style.height = "10000px"`);
    expect(await failure({ type: "screenshot", fullPage: true })).toMatchObject({
      message: expect.stringContaining("8000 by 20000"),
    });
    await open(html, {});
    expect(await picture({}, [5, 5])).toEqual({ width: 1280, height: 720, colours: ["fff"] });
  });

  test("the live view's clicks land where they were aimed at any scale", async () => {
    const viewport = { width: 400, height: 600, deviceScaleFactor: 2, mobile: isChromium };
    for (const meta of ["", `<meta name=viewport content="width=device-width">`]) {
      await open(
        `${BASE}${meta}<script>onclick = (e) => { window.at = [e.clientX / innerWidth, e.clientY / innerHeight] }</script>`,
        { viewport },
      );
      const press = { x: 0.75, y: 0.5, button: "left", clickCount: 1, modifiers: [] };
      const shown = new ShownPage(() => scope().tabs.active.page);
      await applyEvents(shown, scope().lease.engine.name, [
        { ...press, type: "down" },
        { ...press, type: "up" },
      ]);
      expect(await js("at")).toEqual([expect.closeTo(0.75), expect.closeTo(0.5)]);
      expect(await js("[innerWidth, navigator.maxTouchPoints > 0]")).toEqual([
        isChromium && !meta ? 980 : 400,
        isChromium,
      ]);
      expect(await picture({})).toMatchObject({ width: 800, height: 1200 });
      expect((await picture({ clip: { x: 0, y: 0, width: 100, height: 50 } })).width).toBe(200);
    }
  });

  test.skipIf(isChromium)("a session is refused what its engine cannot emulate", async () => {
    const identity = { viewport: { width: 400, height: 600, mobile: true }, longLived: true };
    await expect(open("", identity)).rejects.toThrow(/cannot emulate viewport.mobile/);
  });

  test.runIf(isChromium)("a PDF takes its paper, pages, templates and media", async () => {
    await open(`${BASE}<style>p { break-after: page } @media print { i { display: none } } @media screen { b { display: none } }</style>
      <p>One <i>screen</i><b>print</b><p>Two<p style="background:#f00;break-after:auto">Three`);
    expect(await pdf()).toEqual({ width: 612, height: 792, pages: ["One print", "Two", "Three"] });
    expect(await pdf({ width: "4in", height: 288, media: "screen", pageRanges: "1, 3 - 9" })).toEqual({
      width: 288,
      height: 216,
      pages: ["One screen", "Three"],
    });
    expect((await pdf({ pageRanges: "-1" })).pages).toEqual(["One print"]);
    const footerTemplate = "Page <span class=pageNumber></span> of <span class=totalPages></span>";
    expect((await pdf({ footerTemplate })).pages[1].replace(/\s/g, "")).toBe("TwoPage2of3");
    expect(await failure({ type: "pdf", pageRanges: "7-9" })).toMatchObject({ reason: "invalid_page_range" });
    expect(await failure({ type: "pdf", margin: "9in" })).toMatchObject({ reason: "invalid_margin" });
    expect(await js(`matchMedia("print").matches`)).toBe(false);
  });

  test.runIf(isChromium)("a PDF's template loads nothing from the node's disk or the network", async () => {
    const outside = await startSite({ "*": "Outside" });
    await open("<p>Body");
    for (const url of [pathToFileURL(import.meta.filename).href, outside.url]) {
      const parts = [
        `<iframe src="${url}"></iframe><object data="${url}"></object><img src="${url}">`,
        `<svg><use href="${url}#a"/><image href="${url}"/></svg><video src="${url}" poster="${url}"></video><embed src="${url}">`,
        `<link rel=stylesheet href="${url}">`,
        `<style>@import "${url}"; @font-face { font-family: f; src: url("${url}") } * { font-family: f; background: url("${url}") }</style>`,
        `<img src="data:," onerror="fetch('${url}'); this.after('Script ran')"><script>document.write("Script ran")</script>`,
      ];
      const headerTemplate = `Head${parts.join("")}`;
      expect((await pdf({ headerTemplate })).pages).toEqual(["Body\nHead"]);
      expect((await attempt({ type: "pdf", headerTemplate }))[0].warnings).toMatchObject([{ code: "option_ignored" }]);
    }
    expect(outside.requests).toEqual([]);
    await outside.stop();
  });
});
