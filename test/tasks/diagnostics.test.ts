import { createRequire } from "node:module";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { type Site, startSite, type TestAccount } from "../support/index.ts";
import { useSharedStack } from "../support/shared-stack.ts";
import { tierOf } from "../support/tiers.ts";
import { download, redirect, serve, typed, WAYS } from "./fixtures.ts";

const { PNG } = createRequire(import.meta.url)("playwright-core/lib/utilsBundle");

const stack = await useSharedStack();
let account: TestAccount;
let site: Site;

const GREEN = [0, 128, 0];
const EXPIRED = `<title>Sign in</title><body style="background: rgb(${GREEN})"><h1>Your session expired</h1>
  <script src="/missing.js"></script><script>console.warn("token", 7); throw new TypeError("no user")</script>`;
const UNMET = { selectors: ["#never"], timeoutMs: 300 };

beforeAll(async () => {
  site = await startSite({ "/expired": { status: 401, body: EXPIRED }, "/api": { status: 500, body: "{}" } });
  site.routes["/stall"] = () => {};
  account = await stack.createAccount();
});
afterAll(() => site?.stop());

async function expectGreenViewport(screenshot) {
  const { width, height, data } = PNG.sync.read(await download(screenshot));
  expect([width, height, ...data.subarray(-4, -1)]).toEqual([1280, 720, ...GREEN]);
}

describe.for(WAYS)("$name", ({ way }) => {
  const tier = tierOf(way.engine);

  test("a failure tells where it was, and a refusal no more than that", tier, async () => {
    const challenge = (headers, script) =>
      serve(site, { status: 403, headers, body: `<title>Just a moment</title><script>${script}</script>` });
    const urls = [
      challenge({ "cf-mitigated": "challenge" }, "console.log(1)"),
      challenge({}, "window._cf_chl_opt = {}"),
    ];
    for (const url of urls) {
      const { error, diagnostics } = await account.run({ ...way, url });
      expect([error.code, diagnostics]).toEqual(["blocked", { url, statusCode: 403, title: "Just a moment" }]);
    }

    const url = serve(site, redirect(`ftp://${site.host}/`));
    const denied = await account.run({ ...way, url });
    expect([denied.error.code, denied.diagnostics]).toEqual(["target_denied", { url, statusCode: 302, title: null }]);

    const login = `http://user:planted@${site.host}/expired`;
    const unmet = await account.run({ ...way, url: login, waitFor: UNMET });
    expect(unmet).toMatchObject({ status: "failed", credits: 0, result: null });
    expect(unmet.diagnostics).toMatchObject({ url: `${site.url}/expired`, statusCode: 401, title: "Sign in" });
    expect(JSON.stringify(unmet)).not.toContain("planted");

    const unanswered = await account.run({ ...way, url: serve(site, (request) => void request.socket.destroy()) });
    expect(unanswered.error.code).toBe("navigation_failed");
    expect(unanswered).not.toHaveProperty("diagnostics");
  });

  test("warnings name an empty page and an ignored option, and an ordinary page has none", tier, async () => {
    const warningsOf = async (fields) => (await account.run({ ...way, ...fields })).result.warnings;
    expect(await warningsOf({ html: "<p>Hello", outputs: ["html", "text"], waitUntil: "load" })).toEqual([]);
    expect(await warningsOf({ html: "<title>App</title><div id=root></div>", screenshot: { fullPage: true } })).toEqual(
      [
        { code: "empty_content", message: expect.stringContaining("no content") },
        { code: "option_ignored", message: expect.stringContaining("screenshot") },
      ],
    );
  });
});

describe.for(WAYS.filter(({ way }) => way.engine))("in $name", ({ way }) => {
  const tier = tierOf(way.engine);

  test("diagnostics show the page, its console and its failed requests", tier, async () => {
    const { diagnostics } = await account.run({ ...way, url: `${site.url}/expired`, waitFor: UNMET });
    expect(diagnostics.console).toContainEqual({ level: "warning", text: "token 7" });
    expect(diagnostics.console).toContainEqual({ level: "error", text: "Uncaught TypeError: no user" });
    expect(diagnostics.failedRequests).toMatchObject([
      { url: `${site.url}/expired`, statusCode: 401 },
      { url: `${site.url}/missing.js`, method: "GET", type: "script", statusCode: 404, error: null },
    ]);
    await expectGreenViewport(diagnostics.screenshot);
  });

  test("a failed action comes after the results so far, on the tab that it failed in", tier, async () => {
    const actions = [
      { type: "title" },
      { type: "evaluate", script: "'x'.repeat(1e5)" },
      { type: "screenshot" },
      { type: "newTab", url: `${site.url}/expired` },
      { type: "click", selector: "#never", timeoutMs: 300 },
      { type: "title" },
    ];
    const outputs = way.engine === "chromium" ? ["trace"] : [];
    const { error, diagnostics } = await account.run({ ...way, html: "<title>First</title>", actions, outputs });
    expect(diagnostics).toMatchObject({ url: `${site.url}/expired`, statusCode: 401, title: "Sign in" });
    expect(diagnostics.actions).toEqual([
      { ok: true, value: "First" },
      { ok: true, value: `${"x".repeat(999)}…`, truncated: true },
      { ok: true, value: null, truncated: true },
      { ok: true, value: expect.objectContaining({ id: "t2" }) },
      { ok: false, error },
    ]);
    if (outputs.length > 0) expect((await download(diagnostics.trace)).toString("latin1", 0, 2)).toBe("PK");
  });

  test("a page that never loads, or hangs, is still described at the task's deadline", tier, async () => {
    const page = (rest) => serve(site, `<title>Stuck</title><body style="background: rgb(${GREEN})">Hi${rest}`);
    const [loading, hung] = await Promise.all([
      account.run({ ...way, url: page('<img src="/stall">'), timeoutMs: 6000 }),
      account.run({ ...way, url: page("<script>console.log('last'); for (;;);</script>"), timeoutMs: 6000 }),
    ]);
    expect([loading.error.code, hung.error.code]).toEqual(["timeout", "timeout"]);
    expect(loading.diagnostics.failedRequests).toMatchObject([{ url: `${site.url}/stall`, error: "No answer yet" }]);
    expect(hung.diagnostics).toMatchObject({ statusCode: 200, url: expect.stringContaining(site.url) });
    // Firefox cannot interrupt a script, and its pages can share a process.
    for (const { diagnostics } of way.engine === "chromium" ? [loading, hung] : []) {
      expect(diagnostics.title).toBe("Stuck");
      await expectGreenViewport(diagnostics.screenshot);
    }
  });

  test("an empty page's warning names its failed requests and its first error", tier, async () => {
    const script =
      "fetch('/api').then(() => Promise.reject(new Error('no data'))).finally(() => root.className = 'done')";
    const url = serve(site, `<div id=root></div><script src="/missing.js"></script><script>${script}</script>`);
    const { result } = await account.run({ ...way, url, outputs: ["markdown"], actions: [{ type: "wait", ms: 500 }] });
    expect(result.warnings.map(({ code }) => code)).toEqual(["empty_content"]);
    for (const part of ["/missing.js (404)", "/api (500)", "no data"])
      expect(result.warnings[0].message).toContain(part);
  });

  test("a screenshot is called empty by what a visitor would see", tier, async () => {
    const pages = {
      "<body style='visibility: hidden'><h1>Shown by a script</h1>": ["empty_content"],
      "<div style='height: 99px; background: red'></div>": [],
      "<div id=host></div><script>host.attachShadow({ mode: 'open' }).append('Words')</script>": [],
    };
    for (const [html, codes] of Object.entries(pages)) {
      const { result } = await account.run({ ...way, html, outputs: ["screenshot"] });
      expect(
        result.warnings.map(({ code }) => code),
        html,
      ).toEqual(codes);
    }
  });

  test("console and network cover frames and tabs, and stay bounded", tier, async () => {
    const script = serve(site, typed("text/javascript", "console.info('from a script')".padEnd(1000)));
    const frame = serve(site, "<script>console.log('from a frame', { a: 1 })</script>").replace(
      "127.0.0.1",
      "localhost",
    );
    const popup = serve(site, "<p>Popup<script>console.log('from a tab')</script>");
    const url = serve(
      site,
      `<p>Hi<script src="${script}"></script><iframe src="${frame}"></iframe><img src="/dot.png">`,
    );
    const outputs = ["console", "network"];
    const actions = [{ type: "newTab", url: popup }];
    const { result } = await account.run({ ...way, url, outputs, actions, block: ["image"] });
    expect(result.warnings).toEqual([]);
    expect(result.console).toContainEqual({ level: "info", text: "from a script" });
    expect(result.console).toContainEqual({ level: "log", text: expect.stringMatching(/^from a frame .*a.*1/) });
    expect(result.console).toContainEqual({ level: "log", text: "from a tab" });
    const entry = (address) => result.network.find((one) => one.url === address);
    const fetched = { method: "GET", statusCode: 200, durationMs: expect.any(Number), error: null };
    expect([url, frame, popup].map(entry)).toMatchObject(Array(3).fill({ ...fetched, type: "document" }));
    expect(entry(script)).toMatchObject({ ...fetched, type: "script" });
    expect(entry(script).bytes).toBeGreaterThanOrEqual(1000);
    expect(entry(`${site.url}/dot.png`)).toMatchObject({ statusCode: null, error: "Blocked by the option block" });

    const flood = "for (let n = 0; n < 600; n++) n === 300 ? console.error('amid') : console.log(n, 'x'.repeat(3000))";
    const flooded = (await account.run({ ...way, html: `<script>${flood}</script>`, outputs })).result;
    expect(flooded.warnings.map(({ code }) => code)).toEqual(["truncated", "truncated"]);
    expect(JSON.stringify(flooded.console).length).toBeLessThan(130 * 1024);
    expect(flooded.console.map(({ text }) => text.slice(0, 4))).toEqual(
      expect.arrayContaining(["0 xx", "amid", "599 "]),
    );
  });
});
