import { pino } from "pino";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { ACTIONS, actionsSchema } from "../../../../protocol/actions.ts";
import { parseAllowList } from "../../../../protocol/address-policy.ts";
import { ENGINES } from "../../../../protocol/browser-options.ts";
import { FailureError } from "../../../../protocol/errors.ts";
import { makeTempDir, removeDir, startSite, until } from "../../../../test/support/index.ts";
import { DEFAULT_JOB_LIMITS } from "../../browsers/bounds/job-limits.ts";
import { discoverEngines } from "../../browsers/discover.ts";
import { BrowserPool } from "../../browsers/pool.ts";
import { openEgress } from "../../network/egress/egress.ts";
import { Route } from "../../network/egress/route.ts";
import { EgressRules } from "../../network/egress/rules.ts";
import { runActions } from "./run-list.ts";
import { type ActionScope, createActionScope } from "./scope.ts";
import { PAGES } from "./testing/pages.ts";

const installed = await discoverEngines({ engine: "auto", dataDir: process.env.FOXGATE_DATA_DIR ?? ".foxgate" });
const site = await startSite({ ...PAGES });
const forbidden = await startSite({ "*": "Forbidden" });
const hosts = ["127.0.0.1", "localhost", "site.test", "sub.site.test"];
const allowed = parseAllowList(hosts.map((host) => `${host}:${site.port}`).join());
const rules = new EgressRules(allowed, async () => ["127.0.0.1"]);
afterAll(() => Promise.all([site.stop(), forbidden.stop()]));

const refOf = (snapshot, name) => new RegExp(`"${name}".*?\\[ref=(\\w+)\\]`).exec(snapshot.text)?.[1];
const go = (path, rest = {}) => ({ type: "navigate", url: site.url + path, ...rest });
const click = (byText, rest = {}) => ({ type: "click", byText, ...rest });
const js = (script, rest = {}) => ({ type: "evaluate", script, ...rest });

for (const name of ENGINES) {
  const engine = installed.find(({ offer }) => offer.name === name);

  describe.skipIf(!engine)(name, { tags: name === "chromium" ? [] : ["full/firefox"] }, () => {
    const { signal } = new AbortController();
    const files = [];
    const artifacts = { add: (bytes, label) => ({ url: `${files.push(bytes) - 1}`, bytes: bytes.length, ...label }) };
    const fileOf = ({ url }) => Buffer.from(files[url]);
    let tempDir: string;
    let pool: BrowserPool;
    let scope: ActionScope | undefined;

    async function attempt(...actions) {
      if (!scope) {
        const lease = await pool.lease({ engine: name }, signal);
        const route = new Route(rules);
        lease.egress.bind(route);
        scope = createActionScope({ lease, route, tempDir, locale: "de-DE" });
      }
      const request = { actions: actionsSchema.parse(actions), stopOnError: true };
      return runActions(scope, request, { artifacts, signal });
    }

    /** The last action's value. Every value must have the shape that the protocol gives it. */
    async function run(...actions) {
      const results = await attempt(...actions);
      expect(results.at(-1).error, `actions[${results.length - 1}]`).toBeUndefined();
      for (const [index, { value }] of results.entries()) ACTIONS[actions[index].type].value.parse(value);
      return results.at(-1).value;
    }

    async function failure(...actions) {
      const results = await attempt(...actions);
      expect(results.map(({ ok }) => ok)).toEqual(actions.map((_, index) => index < actions.length - 1));
      const { code, message, details } = results.at(-1).error;
      return { code, message, ...details };
    }

    beforeAll(() => {
      tempDir = makeTempDir();
      pool = new BrowserPool({ engines: [engine], slots: 1, openEgress, logger: pino({ enabled: false }), tempDir });
    });
    afterEach(async () => {
      await scope?.lease.release();
      scope = undefined;
    });
    afterAll(async () => {
      await pool.close();
      removeDir(tempDir);
    });

    test("moves through history", async () => {
      expect(await failure({ type: "forward" })).toMatchObject({ reason: "no_history" });
      expect(await run(go("/missing"))).toEqual({ url: `${site.url}/missing`, title: "Gone", statusCode: 404 });
      expect(await run(go("/links"), click("Next"), { type: "url" })).toBe(`${site.url}/next`);
      expect(await run({ type: "back" })).toMatchObject({ url: `${site.url}/links`, title: "Links" });
      expect(await run({ type: "forward" })).toMatchObject({ title: "/next" });
      expect(await failure({ type: "forward" })).toMatchObject({ reason: "no_history" });
      expect(await run(js("window.mark = 1"), { type: "reload" })).toMatchObject({ title: "/next", statusCode: 200 });
      expect(await run(js("window.mark"))).toBeNull();
      expect(await run(go("/next#part"))).toMatchObject({ url: `${site.url}/next#part` });
      expect(await run({ type: "back" })).toMatchObject({ url: `${site.url}/next` });
      expect(await run(go("/links"), click("Slow"), { type: "title" })).toBe("Slow");
      expect(await run(js("void (location.href = '/by-script')"), { type: "title" })).toBe("/by-script");
    });

    test.each([
      ["a script's click", js("void document.links[0].click()")],
      ["a script's submit", js("void document.forms[0].submit()")],
      ["a checkbox", { type: "check", selector: "input" }],
      ["a form's checkbox", { type: "fillForm", fields: { only: true } }],
    ])("waits for the page that %s leads to, and goes there once", async (_name, action) => {
      const path = `/${crypto.randomUUID()}`;
      const filter = `<a href="${path}">Go</a>
        <form action="${path}"><input type="checkbox" name="only" onchange="form.submit()"></form>`;
      site.routes["/filter"] = filter;
      site.routes[path] = `<title>Arrived</title>${filter}`;
      expect(await run(go("/filter"), action, { type: "title" })).toBe("Arrived");
      expect(site.requests.filter((request) => request.path === path)).toHaveLength(1);
    });

    test("waits for the next page while the old one rewrites its address", async () => {
      site.routes["/restless"] = `<a href="/untyped">Go</a><script>
        onclick = () => setInterval(() => history.replaceState(Math.random(), ""), 100)</script>`;
      // A browser stays on the old page until it has seen enough to guess the type.
      site.routes["/untyped"] = (_request, response) => {
        response.write("<html>");
        setTimeout(() => response.end("<title>Arrived</title>"), 1500);
      };
      expect(await run(go("/restless"), click("Go"), { type: "title" })).toBe("Arrived");
    });

    test("goes back and forward on a pushState page", async () => {
      const heading = js("document.querySelector('h1').textContent");
      expect(await run(go("/app"), click("One"), click("Same"), { type: "back" }, heading)).toBe("one");
      expect(await run({ type: "back" })).toMatchObject({ url: `${site.url}/app` });
      expect(await run(heading)).toBe("start");
      expect(await run({ type: "forward" })).toMatchObject({ url: `${site.url}/app/one` });
    });

    test("keeps to the address policy, and goes on afterwards", async () => {
      site.routes["/away"] = { status: 302, headers: { location: forbidden.url } };
      site.routes["/lure"] = `<a href="${forbidden.url}">Lure</a>`;
      expect(await failure({ type: "navigate", url: forbidden.url })).toMatchObject({ code: "target_denied" });
      expect(await failure(go("/away"))).toMatchObject({ code: "target_denied" });
      expect(await failure(go("/lure"), click("Lure"))).toMatchObject({ code: "target_denied" });
      expect(await failure({ type: "newTab", url: forbidden.url })).toMatchObject({ code: "target_denied" });
      expect(await failure({ type: "request", url: `${site.url}/away` })).toMatchObject({ code: "target_denied" });
      expect(forbidden.connections).toEqual([]);
      expect(await failure(go("/challenge"))).toMatchObject({ code: "blocked" });
      expect(await run(go("/links"), click("Next"), { type: "tabs" })).toMatchObject([{ title: "/next" }]);
    });

    test("acts on fields", async () => {
      const title = js("target.title");
      expect(await run(go("/form"), { type: "hover", selector: "//p" }, title)).toBe("hovered");
      expect(await run(click("Target", { clickCount: 2 }), title)).toBe("twice");
      expect(await run({ type: "select", label: "Colour", value: "Green" })).toEqual(["g"]);
      const url = await run(
        { type: "fill", label: "Name", text: "Zoë" },
        { type: "type", text: " 狐", delayMs: 1 },
        { type: "fill", label: "Address", text: "gone" },
        { type: "type", label: "Name", text: "🦊" },
        { type: "clear", label: "Address" },
        { type: "check", label: "I agree" },
        { type: "type", label: "Search", text: "abc" },
        { type: "press", key: "Backspace" },
        { type: "press", key: "Enter" },
        { type: "url" },
      );
      const sent = Object.fromEntries(new URL(url).searchParams);
      expect(sent).toMatchObject({ name: "Zoë 狐🦊", address: "", q: "ab", colour: "g", agree: "on" });
    });

    test("fills in and sends a form", async () => {
      const fields = {
        Name: "Ann",
        Address: "Den 1",
        q: "x",
        age: 7,
        colour: "Green",
        "[name=agree]": true,
        size: "l",
      };
      const sent = "name=Ann&address=Den+1&q=x&years=7&colour=g&agree=on&size=l&via=button";
      const url = await run(go("/form"), { type: "fillForm", fields, submit: true }, { type: "url" });
      expect(url).toBe(`${site.url}/sent?${sent}`);
      const incomplete = { type: "fillForm", fields: [{ label: "Search", value: "x" }], submit: true };
      expect(await failure(go("/form"), incomplete)).toMatchObject({ reason: "invalid_form", fields: ["name"] });
      const listed = { type: "fillForm", fields: [{ label: "Name", text: "Bo" }], submit: "form button" };
      expect(await run(listed, { type: "url" })).toContain("/sent?name=Bo");
    });

    test("uploads the request's own bytes", async () => {
      const read = (id) => js(`Promise.all([...${id}.files].map(async (file) => file.name + " " + await file.text()))`);
      const two = [
        { name: "/etc/hostname", text: "mine" },
        { name: "b.bin", base64: "aGk=" },
      ];
      const uploaded = await run(go("/form"), { type: "upload", selector: "#files", files: two }, read("files"));
      expect(uploaded).toEqual([expect.stringMatching(/hostname mine$/), "b.bin hi"]);
      expect(await run({ type: "upload", byText: "Choose", files: [two[1]] }, read("behind"))).toEqual(["b.bin hi"]);
    });

    test("says which element failed and why, and never what was typed", async () => {
      // A busy Firefox can need more than this for the action itself, so it gives up by the default patience instead.
      const deadline = name === "chromium" ? { timeoutMs: 3000 } : {};
      const on = (type, selector, rest = {}) => failure({ type, selector, ...deadline, ...rest });
      await run(go("/trouble"));
      const missing = await failure({ type: "click", selector: "#none" });
      expect(missing).toMatchObject({ code: "action_failed", reason: "missing", selector: "#none" });
      expect(await on("click", "#hidden")).toMatchObject({ reason: "hidden" });
      expect(await on("click", "#off")).toMatchObject({ reason: "disabled" });
      expect(await on("click", "#under")).toMatchObject({ reason: "covered", coveredBy: '<div id="banner">Cookies?' });
      const candidates = ['<button class="twin">Left', '<button class="twin">Right'];
      expect(await on("click", ".twin")).toMatchObject({ reason: "ambiguous", candidates });
      expect(await on("click", "a[")).toMatchObject({ reason: "invalid_selector" });
      expect(await on("click", "//a[")).toMatchObject({ reason: "invalid_selector" });
      expect(await on("extract", "a[")).toMatchObject({ reason: "invalid_selector" });
      expect(await on("screenshot", "a[")).toMatchObject({ reason: "invalid_selector" });
      expect(await on("screenshot", "#hidden", { timeoutMs: 30_000 })).toMatchObject({ reason: "hidden" });
      expect(await on("check", "#stuck")).toMatchObject({ reason: "unchanged" });
      expect(await on("check", "#chosen", { checked: false })).toMatchObject({ reason: "wrong_element" });
      expect(await on("check", "#once")).toMatchObject({ reason: "wrong_element" });
      expect(await on("check", "#none")).toMatchObject({ reason: "missing" });
      expect(await on("select", "select", { value: "Other" })).toMatchObject({ reason: "no_such_option" });
      expect(await failure({ type: "press", key: "Shift+Nope" })).toMatchObject({ reason: "unknown_key" });
      const text = "typed-secret";
      const typing = [];
      for (const selector of ["#locked", "#date", "#banner"]) typing.push(await on("fill", selector, { text }));
      expect(typing.map(({ reason }) => reason)).toEqual(["read_only", "invalid_value", "wrong_element"]);
      expect(await on("type", "#hidden", { text })).toMatchObject({ reason: "hidden" });
      expect(JSON.stringify(typing)).not.toContain(text);

      expect(await run({ type: "click", selector: ".menu" }, { type: "title" })).toBe("menu");
      expect(await run(click("Save"), { type: "title" })).toBe("save");
    });

    test.runIf(name === "chromium")("says why too when the node stalls across the deadline", async () => {
      await run(go("/trouble"));
      // Afterwards the poll and the deadline are both overdue, and each gives the call up.
      const stall = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200);
      const failing = failure({ type: "fill", selector: "#locked", text: "a", timeoutMs: 2000 });
      setTimeout(stall, 1900);
      expect(await failing).toMatchObject({ reason: "read_only" });
    });

    test("an action that was given up does not happen later", async () => {
      expect(await failure(go("/trouble"), { type: "click", selector: "#under" })).toMatchObject({ reason: "covered" });
      const uncover = js("under.onclick = () => { document.title = 'late' }; banner.remove()");
      expect(await run(uncover, { type: "wait", ms: 1200 }, { type: "title" })).toBe("Trouble");
    });

    test("refs reach frames and shadow roots, and a stale one fails without waiting", async () => {
      const first = await run(go("/nested"), { type: "snapshot" });
      const [shadow, frame] = ["In a shadow", "In a frame"].map((name) => ({ type: "click", ref: refOf(first, name) }));
      expect((await run(shadow, frame, { type: "snapshot" })).text).toMatch(/Shadow clicked.*Frame clicked/s);
      // With this much time, the test itself would run out first.
      const timeoutMs = 300_000;
      const stale = { code: "stale_ref", message: expect.stringMatching(/take a new/i) };
      expect(await failure(go("/trouble"), { ...frame, timeoutMs })).toMatchObject(stale);
      expect(await failure({ ...shadow, timeoutMs })).toMatchObject(stale);
      const ref = refOf(await run({ type: "snapshot" }), "Once");
      expect(await failure({ type: "click", ref }, { type: "click", ref, timeoutMs })).toMatchObject(stale);
      for (const type of ["text", "find", "extract"])
        expect(await failure({ type, ref, timeoutMs })).toMatchObject(stale);
    });

    test("reads the page, or a part of it", async () => {
      const main = (type, rest = {}) => run({ type, selector: "main", ...rest });
      expect(await run(go("/article"), { type: "html" })).toContain("<title>Article</title>");
      expect(await run({ type: "html", selector: "h1" })).toBe("<h1>Foxes</h1>");
      expect(await run({ type: "text" })).toMatch(/^Home\s+Foxes/);
      expect(await main("text")).toMatch(/^Foxes/);
      expect(await main("markdown")).toMatch(/^# Foxes\s+They are \*\*quick\*\*/);
      expect(await main("links")).toEqual([{ url: `${site.url}/more`, text: "More" }]);
      expect(await run({ type: "images" })).toMatchObject([{ url: `${site.url}/fox.svg`, alt: "A fox" }]);
      const found = await run({ type: "find", selector: "li", limit: 1 });
      expect(found).toEqual([{ tag: "li", text: "Red 12", visible: true, attributes: { "data-id": "1" } }]);
      expect(await run({ type: "find", selector: "table" })).toEqual([]);
      const fields = { kind: "i", count: { selector: "u", type: "integer" } };
      expect(await run({ type: "extract", selector: "li", all: true, fields })).toEqual([
        { kind: "Red", count: 12 },
        { kind: "Arctic", count: 7 },
      ]);
      const ref = refOf(await run({ type: "snapshot" }), "More");
      expect(await run({ type: "extract", ref, attribute: "href", as: "url" })).toBe(`${site.url}/more`);
      expect(await run({ type: "extract", fields: { heading: "h1" } })).toEqual({ heading: "Foxes" });
      expect(await run({ type: "extract", byText: "Foxes" })).toBe("Foxes");

      const widthOf = async (shot) => fileOf(await run({ type: "screenshot", ...shot })).readUInt32BE(16);
      expect(await widthOf({ selector: "img" })).toBe(20);
      expect(await widthOf({ ref })).toBeLessThan(await widthOf({}));
      if (engine.offer.capabilities.includes("pdf")) expect(`${fileOf(await run({ type: "pdf" }))}`).toMatch(/^%PDF/);
      else expect(await failure({ type: "pdf" })).toMatchObject({ reason: "unsupported" });
    });

    test("reads a video's captions, in the locale's language", async () => {
      const words = { en: "Hello", de: "Hallo" };
      for (const [language, text] of Object.entries(words)) {
        const body = `WEBVTT\n\n00:01.000 --> 00:02.500\n${text}\n`;
        site.routes[`/${language}.vtt`] = { headers: { "content-type": "text/vtt" }, body };
      }
      const tracks = Object.keys(words).map((language) => `<track src="/${language}.vtt" srclang="${language}">`);
      site.routes["/talk"] = `<video src="/talk.mp4" preload="none">${tracks.join("")}</video>`;
      const cues = [{ startMs: 1000, endMs: 2500, text: "Hallo" }];
      expect(await run({ type: "transcript" })).toBeNull();
      expect(await run(go("/talk"), { type: "transcript" })).toMatchObject({ language: "de", text: "Hallo", cues });
    });

    test("scrolls and waits", async () => {
      expect(await run(go("/article"), { type: "scroll", direction: "down", pixels: 300 })).toEqual({ x: 0, y: 300 });
      expect((await run({ type: "scroll", to: "bottom" })).y).toBeGreaterThan(4000);
      expect(await run({ type: "scroll", selector: "#pane", to: "bottom" })).toEqual({ x: 0, y: 900 });
      expect(await run({ type: "scroll", selector: "h1" })).toEqual({ x: 0, y: 0 });
      const later = js("setTimeout(() => document.body.append('Loaded'), 300)");
      expect(await run(later, { type: "waitFor", selectors: ["table"], texts: ["Loaded"] })).toBe("Loaded");
      const table = { type: "waitFor", selectors: ["table"], timeoutMs: 100 };
      expect(await run({ ...table, required: false })).toBeNull();
      expect(await failure(table)).toMatchObject({ code: "timeout", message: expect.stringContaining('"table"') });
    });

    test("evaluates an expression or a body, once", async () => {
      expect(await run(go("/"), js("({ a: [1, null] });"))).toEqual({ a: [1, null] });
      expect(await run(js("const n = await Promise.resolve(2); return n * 2 // doubled"))).toBe(4);
      expect(await run(js("() => document.title"))).toBe("/");
      const thrown = await failure(js("(window.runs = (window.runs ?? 0) + 1, JSON.parse('{'))"));
      expect(thrown).toMatchObject({ reason: "script_error", message: expect.stringContaining("SyntaxError") });
      expect(await run(js("runs"))).toBe(1);
      expect(await failure(js("return ("))).toMatchObject({ reason: "script_error" });
      expect(await failure(js("window"))).toMatchObject({ reason: "script_error" });
      expect(await failure(js("'x'.repeat(30e6)"))).toMatchObject({ code: "result_too_large" });
      site.routes["/strict"] = { headers: { "content-security-policy": "default-src 'none'" }, body: "<p>Strict" };
      expect(await run(go("/strict"), js("1 + 1"))).toBe(2);
    });

    test("a deadline stops a script, a load and typing", async () => {
      const timeoutMs = 500;
      expect(await failure(go("/"), js("while (true) {}", { timeoutMs }))).toMatchObject({ code: "timeout" });
      expect(await run(go("/links"), js("1 + 1"))).toBe(2);
      expect(await failure(go("/never", { timeoutMs }))).toMatchObject({ code: "timeout" });
      expect(await failure(click("Never", { timeoutMs: 3000 }))).toMatchObject({ code: "timeout" });
      expect(await run({ type: "title" })).toBe("Links");
      const typing = { type: "type", label: "Search", text: "x".repeat(1000), delayMs: 50, timeoutMs: 1500 };
      expect(await failure(go("/form"), typing)).toMatchObject({ code: "timeout" });
      const typed = js("document.forms[0].q.value");
      expect(await run(typed)).toBe(await run({ type: "wait", ms: 300 }, typed));
    });

    test.runIf(name === "chromium")("stops a page that has no end", async () => {
      expect(await failure(go("/endless-page"))).toMatchObject({ code: "result_too_large" });
      expect(await run(go("/links"))).toMatchObject({ title: "Links" });
    });

    test("answers dialogs", async () => {
      const ask = js("[alert('a'), confirm('b'), prompt('c', 'usual')]");
      expect(await run(go("/links"), ask)).toEqual([null, false, null]);
      expect(await run({ type: "onDialog", text: "mine" }, ask)).toEqual([null, true, "mine"]);
      const guard = js("void (onbeforeunload = (event) => event.preventDefault())");
      expect(await run({ type: "onDialog", accept: false }, guard, click("Next"), { type: "title" })).toBe("/next");
    });

    test("opens, lists, switches and closes tabs, up to a limit", async () => {
      expect(await run(go("/links"), click("Popup"), { type: "tabs" })).toMatchObject([
        { id: "t1", title: "Links", active: true },
        { id: "t2", url: `${site.url}/popup`, active: false },
      ]);
      expect(await run({ type: "text", tabId: "t2" })).toBe("Page /popup");
      expect(await run({ type: "newTab", url: `${site.url}/third` })).toMatchObject({ id: "t3", title: "/third" });
      expect(await run({ type: "switchTab", tabId: "t1" }, click("Next"), { type: "title" })).toBe("/next");
      expect(await failure({ type: "closeTab" }, { type: "url", tabId: "t1" })).toMatchObject({ tabIds: ["t2", "t3"] });
      const left = await run({ type: "closeTab" }, { type: "closeTab" }, { type: "tabs" });
      expect(left).toMatchObject([{ id: "t4", url: "about:blank", active: true }]);
      const MAX_TABS = DEFAULT_JOB_LIMITS.tabs;
      const tooMany = Array.from({ length: MAX_TABS }, () => ({ type: "newTab" }));
      expect(await failure(...tooMany)).toMatchObject({ reason: "too_many_tabs" });
      expect(await run(go("/links"), click("Popup"), { type: "tabs" })).toHaveLength(MAX_TABS);
      await until(() => scope.lease.context.pages().length === MAX_TABS);
    });

    test("outlasts popups that close at once", async () => {
      await run(go("/links"));
      // Playwright announces a popup that closes while it starts, but only if the close falls just so.
      const popup = await scope.lease.context.newPage();
      await popup.close();
      scope.lease.context.emit("page", popup);
      await run(js("for (let count = 0; count < 8; count++) open().close()"));
      await until(async () => (await run({ type: "tabs" })).length === 1);
    });

    // Chromium fails the request, so the read may start before the tab has gone.
    test.skipIf(name === "chromium")("does not wait for the next page of a tab that has closed", async () => {
      await run(go("/links"), click("Popup"), { type: "switchTab", tabId: "t2" });
      const asked = site.requests.length;
      await run(js("void setTimeout(() => { location.href = '/never' }, 1500)"));
      await until(() => site.requests.slice(asked).some(({ path }) => path === "/never"));
      // With this much time, the test itself would run out first.
      const leaving = attempt({ type: "title", timeoutMs: 300_000 });
      await scope.tabs.active.page.close();
      expect(await leaving).toMatchObject([{ error: { details: { reason: "tab_closed" } } }]);
    });

    test("blames the browser for a tab that closes just before the browser's end is known", async () => {
      await run(go("/links"));
      const browser = new AbortController();
      const { page } = scope.tabs.active;
      page.once("close", () => setTimeout(() => browser.abort(new FailureError("browser_crashed", "It died.")), 50));
      const actions = actionsSchema.parse([js("fetch('/dying'); await new Promise(() => {})")]);
      const asked = site.requests.length;
      const acting = runActions(scope, { actions, stopOnError: true }, { artifacts, signal: browser.signal });
      await until(() => site.requests.slice(asked).some(({ path }) => path === "/dying"));
      await page.close();
      expect(await acting).toMatchObject([{ error: { code: "browser_crashed" } }]);
    });

    test("knows the response behind a popup", async () => {
      site.routes["/opener"] = '<a href="/missing" target="_blank">Open</a>';
      await run(go("/opener"), click("Open"), { type: "switchTab", tabId: "t2" }, { type: "title" });
      expect(scope.tabs.active.navigation.response?.status()).toBe(404);
    });

    test("a request takes only the cookies that the browser would send", async () => {
      const cookies = [
        { name: "host", value: "1", domain: "site.test" },
        { name: "shared", value: "1", domain: ".site.test" },
        { name: "beside", value: "1", domain: ".site.test", path: "/ec" },
      ];
      const sentTo = async (host) =>
        JSON.parse((await run({ type: "request", url: `http://${host}:${site.port}/echo` })).body).headers.cookie;
      await run({ type: "setCookies", cookies });
      expect(await sentTo("sub.site.test")).toBe("shared=1");
      expect((await sentTo("site.test")).split("; ").sort()).toEqual(["host=1", "shared=1"]);
    });

    test("Markdown has an open dialog, and a form whose fields are named like its properties", async () => {
      site.routes["/named"] = `<dialog open>Shown</dialog><dialog>Closed</dialog>
        <form class="a">Order <input name="attributes"></form>`;
      expect(await run(go("/named"), { type: "markdown" })).toBe("Shown\n\nOrder");
      expect(await run({ type: "find", selector: "form" })).toMatchObject([{ attributes: { class: "a" } }]);
    });

    test("turns downloads into artifacts, and stops one that is too large", async () => {
      expect(await run(go("/links"), { type: "downloads", timeoutMs: 200 })).toEqual([]);
      const [report] = await run(click("Report"), { type: "downloads" });
      expect([report.name, report.contentType, `${fileOf(report)}`]).toEqual(["report.csv", "text/csv", "a,b\n1,2\n"]);
      expect(await failure(click("Endless"), { type: "downloads" })).toMatchObject({ code: "result_too_large" });
      await until(async () => {
        const { receivedBytes } = scope.route.traffic();
        await run({ type: "wait", ms: 500 });
        return scope.route.traffic().receivedBytes === receivedBytes;
      });
      const kept = await run(click("Note"), { type: "downloads" });
      expect(kept.map(({ name }) => name)).toEqual(["report.csv", "note.txt"]);
    });

    test("keeps cookies and storage, and shares cookies with requests", async () => {
      const set = (cookies) => ({ type: "setCookies", cookies });
      const names = async () => (await run({ type: "getCookies" })).map(({ name }) => name).sort();
      expect((await failure(set({ a: "1" }))).message).toContain("needs a domain");
      await run(go("/deep/page"), set({ a: "1" }), set([{ name: "b", value: "2", domain: "127.0.0.1" }]));
      const request = { url: `${site.url}/echo`, method: "POST", params: { p: 1 }, headers: { "x-a": "b" }, body: [1] };
      const { statusCode, body } = await run({ type: "request", ...request });
      const headers = { "x-a": "b", cookie: "a=1; b=2", "user-agent": await run(js("navigator.userAgent")) };
      expect([statusCode, JSON.parse(body)]).toMatchObject([200, { url: "/echo?p=1", body: "[1]", headers }]);
      expect(await names()).toEqual(["a", "b", "echoed"]);
      const { origins } = await run(js("localStorage.k = 'v'"), { type: "storageState" });
      expect(origins).toEqual([{ origin: site.url, localStorage: [{ name: "k", value: "v" }] }]);
      await run({ type: "clearCookies" });
      expect(await names()).toEqual([]);
    });
  });
}
