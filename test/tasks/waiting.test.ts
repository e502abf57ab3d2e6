import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { type Site, startSite, type TestAccount } from "../support/index.ts";
import { useSharedStack } from "../support/shared-stack.ts";
import { tierOf } from "../support/tiers.ts";
import { serve, typed, WAYS } from "./fixtures.ts";

const PROSE = `<p>${"A sentence that a reader came for. ".repeat(15)}</p>`;
const SURROUNDINGS = `<header><a href="/">Acme</a></header><footer>${PROSE}</footer>`;
const ROOT = '<div id="root"></div>';
const script = (source) => `<script>${source}</script>`;
const later = (source, ms = 800) => script(`setTimeout(() => { ${source} }, ${ms})`);
const FILL = later("root.innerHTML = '<p>Arrived'");
const refresh = (content) => `<meta http-equiv="refresh" content="${content}">`;
/** It never rests, so a page that was waited for is read only at the bound, by when it says "Late". */
const RESTLESS =
  script("setInterval(() => document.body.dataset.now = Date.now(), 100)") +
  later("document.body.append('Late')", 7000);

const stack = await useSharedStack();
let account: TestAccount;
let site: Site;

beforeAll(async () => {
  site = await startSite({
    "/landed": { status: 201, body: "<h1>Arrived</h1>" },
    "/shell": ROOT + FILL,
    "/slow": () => sleep(1500, "Arrived"),
    "/never": () => undefined,
    "/events": (_request, response) =>
      void response.writeHead(200, { "content-type": "text/event-stream" }).write("data: 1\n\n"),
    "/file": typed("application/zip", "PK", { "content-disposition": "attachment" }),
    "/nothing": { status: 204 },
  });
  account = await stack.createAccount({ credits: 10_000 });
});
afterAll(() => site?.stop());

for (const { name, way } of WAYS) {
  const read = async (route, fields = {}) => {
    const task = await account.run({ url: serve(site, route), outputs: ["text"], ...way, ...fields });
    expect(task.error).toBeNull();
    return task.result;
  };
  /** The texts of several pages, by name. They are read at once, since each mostly waits. */
  const textsOf = async (pages, fields = {}) =>
    Object.fromEntries(
      await Promise.all(Object.entries(pages).map(async ([key, route]) => [key, (await read(route, fields)).text])),
    );
  const expectAll = async (pages, text, fields = {}) =>
    expect(await textsOf(pages, fields)).toEqual(Object.fromEntries(Object.keys(pages).map((key) => [key, text])));
  const ARRIVED = expect.stringContaining("Arrived");

  describe(`a refresh with ${name}`, tierOf(way.engine), () => {
    test("that is short gives its destination", async () => {
      const result = await read(`${refresh("1;url=/landed")}One moment`);
      expect(result).toMatchObject({ text: "Arrived", url: `${site.url}/landed`, statusCode: 201 });
      const pages = {
        header: typed("text/html", "Moved", { refresh: "1; url=/landed" }),
        spelling: `<META CONTENT="0 , URL = '/landed'" HTTP-EQUIV=Refresh>${PROSE}`,
        chain: refresh(`1;url=${serve(site, refresh("0;/landed"))}`),
      };
      await expectAll(pages, "Arrived");
    });

    test("that is no redirect leaves the page as the answer", async () => {
      site.routes["/there"] = `${refresh("1;url=/back")}Here`;
      site.routes["/back"] = `${refresh("1;url=/there")}Here`;
      const pages = {
        long: `${refresh("60;url=/landed")}Here`,
        reload: `${refresh("4")}Here`,
        noscript: `<noscript>${refresh("0;url=/landed")}</noscript>Here`,
        error: { status: 404, body: `${refresh("4;url=/landed")}Here` },
        download: `${refresh("1;url=/file")}Here`,
        circle: site.routes["/there"],
      };
      await expectAll(pages, "Here");
    });

    test("counts towards maxRedirects", async () => {
      const page = `${refresh(`3;url=${serve(site, refresh("3;url=/landed"))}`)}Here`;
      const [kept, { error }] = await Promise.all([
        read(page, { maxRedirects: 0 }),
        account.run({ url: serve(site, page), ...way, maxRedirects: 1 }),
      ]);
      expect(kept.text).toBe("Here");
      expect(error).toMatchObject({ code: "navigation_failed", details: { reason: "redirect_loop" } });
    });

    test("takes neither the body nor the login to another origin", async () => {
      const path = new URL(serve(site, "Arrived")).pathname;
      const fields = { method: "POST", body: "secret", auth: { username: "a", password: "b" } };
      await read(refresh(`1;url=http://localhost:${site.port}${path}`), fields);
      const seen = site.requests.find((request) => request.path === path);
      expect([seen.method, seen.body, seen.headers.authorization]).toEqual(["GET", "", undefined]);
    });
  });

  if (!way.engine) continue;

  describe(`waiting with ${name}`, tierOf(way.engine), () => {
    test("a shell is read once it has filled", async () => {
      const fetched = (target) =>
        script(`fetch("/slow").then(async (answer) => ${target}.innerHTML = await answer.text())`);
      const pages = {
        timer: ROOT + FILL,
        fetch: `<h1>Orders</h1><p>Of this week</p><ul id="list"></ul>${fetched("list")}`,
        skeleton: `${SURROUNDINGS}<main id="root"><h1>Orders</h1><p class="Skeleton-row"></p></main>${FILL}`,
        words: `<p id="x">Loading…</p>${later("x.remove(); document.body.append('Arrived')")}`,
        beside: `<div>${PROSE}</div>${ROOT}${FILL}`,
        shadow: `<x-app id="x"></x-app>${script("x.attachShadow({ mode: 'open' })")}${later("x.shadowRoot.innerHTML = 'Arrived'")}`,
        frame: `<h1>Portal</h1><iframe src="http://localhost:${site.port}/shell"></iframe>`,
        steps: `<body>${script(`document.body.innerHTML = "Loading";
          ["<h1>Title", "<p>First", "<p>Arrived"].forEach((html, step) => setTimeout(() => document.body.innerHTML = html, 400 * step + 2000))`)}`,
      };
      await expectAll(pages, ARRIVED);
    });

    test("an interstitial gives the page that it leads to", async () => {
      const pages = {
        script: `<p>Thank you.</p>${later("location.replace('/landed')")}`,
        form: '<body onload="document.forms[0].submit()"><form method="post" action="/landed">Signing in</form>',
        shell: refresh("1;url=/shell"),
        reload: ({ headers }) =>
          headers.cookie ? "Arrived" : typed("text/html", `${refresh("1")}Please wait`, { "set-cookie": "seen=1" }),
        frameset: `<frameset><frame src="${serve(site, refresh("1;url=/landed"))}"></frameset>`,
      };
      await expectAll(pages, "Arrived");
    });

    test("a complete page is not waited for", async () => {
      const pages = {
        short: `<p>Hello</p><div id="comments"></div>${RESTLESS}`,
        canvas: `<div id="root"><canvas></canvas></div>${RESTLESS}`,
        widget: `<article>${PROSE}<p class="spinner">Loading…</p></article>${ROOT}${RESTLESS}`,
      };
      await expectAll(pages, expect.not.stringContaining("Late"));
    });

    test("waitFor and domcontentloaded are all the wait there is, but a selector is sought past a refresh", async () => {
      const results = await Promise.all([
        read(ROOT + RESTLESS, { waitUntil: "domcontentloaded" }),
        read(ROOT + RESTLESS, { waitFor: { selectors: ["#root"] } }),
        read(`${refresh("4;url=/landed")}Moved`, { waitFor: { texts: ["Moved"] } }),
        read(`${refresh("1;url=/landed")}<h1>Moved</h1>`, { waitFor: { selectors: ["h1"] } }),
      ]);
      expect(results.map(({ text }) => text)).toEqual(["", "", "Moved", "Arrived"]);
    });

    test("a shell that never fills is read as it is, within its timeoutMs", async () => {
      const hanging = ROOT + script("fetch('/never')");
      const results = await Promise.all([
        read(ROOT + script("void 0")),
        read(`<nav>Home</nav>${ROOT}${later("", 10)}`),
        read(hanging, way.engine === "chromium" ? { timeoutMs: 7500 } : {}),
      ]);
      expect(results.map(({ text }) => text)).toEqual(["", "Home", ""]);
      for (const { warnings } of results) expect(warnings).toMatchObject([{ code: "empty_content" }]);
    });

    test("settled outlasts requests and changes, but not what never ends", async () => {
      const add = "document.body.append(await (await fetch('/slow')).text())";
      const pages = {
        fetch: PROSE + script(`onload = async () => { await fetch("/landed"); ${add} }`),
        changes: `${PROSE}<p id="x"></p>${script("let n = 0; setInterval(() => { if (n < 10) x.textContent = ++n < 10 ? n : 'Arrived' }, 150)")}`,
        endless: `Arrived<p id="x"></p>${script(`fetch("/never"); new EventSource("/events");
          setInterval(() => { x.textContent = Date.now(); fetch("/nothing?" + Date.now()) }, 200)`)}`,
        stream: `Arrived${script(`new EventSource("/events")`)}`,
      };
      await expectAll(pages, ARRIVED, { waitUntil: "settled" });
    });

    test("actions start on the content, and what they lead to is waited for", async () => {
      const shown = { type: "evaluate", script: "document.body.innerText" };
      const growing = serve(
        site,
        PROSE + script("fetch('/slow').then(async (answer) => document.body.append(await answer.text()))"),
      );
      const actions = [
        shown,
        { type: "navigate", url: serve(site, refresh("1;url=/landed")) },
        { type: "navigate", url: growing, waitUntil: "domcontentloaded" },
        { type: "reload", waitUntil: "settled" },
        shown,
        { type: "navigate", url: serve(site, '<a href="/shell">Open</a>') },
        { type: "click", byText: "Open" },
      ];
      const result = await read(ROOT + FILL, { actions });
      const [first, landed, , , grown] = result.actions.map(({ value }) => value);
      expect([first, landed.statusCode, grown, result.text]).toEqual(["Arrived", 201, ARRIVED, "Arrived"]);
    });
  });
}

test("auto takes a browser to settle a page that has scripts", async () => {
  const run = (page) => account.run({ url: serve(site, page), mode: "auto", waitUntil: "settled" });
  const tasks = await Promise.all([run(PROSE.repeat(5)), run(PROSE.repeat(5) + script("void 0"))]);
  expect(tasks.map(({ mode }) => mode)).toEqual(["http", "browser"]);
});

test("auto follows a plain refresh by itself, and takes a browser for scripts", async () => {
  const pages = [
    `${refresh("1;url=/landed")}One moment`,
    `${refresh("1;url=/landed")}${script("document.cookie = 'a=1'")}`,
    refresh("1;url=/shell"),
    PROSE.repeat(5) + script("location.replace('/landed')"),
  ];
  const tasks = await Promise.all(
    pages.map((page) => account.run({ url: serve(site, page), mode: "auto", outputs: ["text"] })),
  );
  expect(tasks.map(({ mode, result }) => `${mode} ${result.text}`)).toEqual([
    "http Arrived",
    "browser Arrived",
    "browser Arrived",
    "browser Arrived",
  ]);
});
