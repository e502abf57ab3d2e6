import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { PAGES } from "../../pool/browser-node/page/actions/testing/pages.ts";
import type { TestAccount } from "../support/callers.ts";
import { bodyOf, hasPythonDocs, PYTHON_DOCS, type Stack, startSite, startStack, until } from "../support/index.ts";
import { tierOf } from "../support/tiers.ts";
import { download, openSession, refOf } from "./driver.ts";
import { viewTrace } from "./trace-viewer.ts";

const site = await startSite({ ...PAGES });
const docs = await startSite({}, { folder: PYTHON_DOCS });
const forbidden = await startSite({ "*": "Forbidden" });
const js = (script, rest = {}) => ({ type: "evaluate", script, ...rest });
let stack: Stack;
let account: TestAccount;
let engines: string[];

const open = (path, rest = {}) => openSession(account, { url: site.url + path, engine: "chromium", ...rest });

beforeAll(async () => {
  stack = await startStack({ allow: [site.host, docs.host], env: { FOXGATE_SESSION_SLOTS: "20" } });
  account = await stack.createAccount({ limits: { maxSessions: 20 } });
  engines = bodyOf(await stack.admin.get("/v1/admin/nodes")).items[0].engines.map(({ name }) => name);
});
afterAll(() => Promise.all([stack?.stop(), site.stop(), docs.stop(), forbidden.stop()]));

test("two sessions stay alive, and neither sees the other's cookies", async () => {
  const sessions = await Promise.all(["a", "b"].map((who) => open("/", { cookies: { who } })));
  for (const [index, session] of sessions.entries()) await session.run(js(`document.cookie = "own${index}=1"`));
  const seen = await Promise.all(sessions.map((session) => session.run({ type: "reload" }, js("document.cookie"))));
  expect(seen).toEqual(["who=a; own0=1", "who=b; own1=1"]);
  await sessions[0].close();
  expect(await sessions[1].run({ type: "title" })).toBe("/");
  await sessions[1].close();
});

test("a tab on a route that never answers does not stop the others", async () => {
  const session = await open("/links");
  const never = { type: "navigate", url: `${site.url}/never`, timeoutMs: 500 };
  const leave = js("void setTimeout(() => { location.href = '/never' }, 50)");
  const actions = [{ type: "newTab" }, never, { type: "title", tabId: "t1" }];
  const { results } = bodyOf(await session.send(actions, { stopOnError: false }));
  expect(results.slice(1)).toMatchObject([{ error: { code: "timeout" } }, { value: "Links" }]);

  const asked = site.requests.length;
  await session.run({ type: "navigate", url: site.url }, leave);
  await until(() => site.requests.slice(asked).some(({ path }) => path === "/never"));
  const tabs = await session.run({ type: "click", byText: "Next", tabId: "t1" }, { type: "tabs" });
  expect(tabs).toMatchObject([{ title: "/next" }, { id: "t2" }]);
  await session.close();
});

test("the tab of a target=_blank link is listed and can be driven, and back works on a pushState page", async () => {
  const session = await open("/links");
  const [, popup] = await session.run({ type: "click", byText: "Popup" }, { type: "tabs" });
  expect(popup).toMatchObject({ url: `${site.url}/popup`, title: "/popup" });
  await session.run({ type: "switchTab", tabId: popup.id }, { type: "navigate", url: `${site.url}/app` });
  await session.run({ type: "click", byText: "One" }, { type: "back" });
  expect(await session.run({ type: "text", selector: "h1" })).toBe("start");
  await session.close();
});

test("closing ends the action in hand, and later ones get 410", async () => {
  const session = await open("/");
  const running = session.send([js("fetch('/started')"), { type: "wait", ms: 300_000 }, { type: "title" }]);
  await until(() => site.requests.some(({ path }) => path === "/started"));
  expect(await session.close()).toMatchObject({ status: "closed", closeReason: "requested" });
  expect((await running).body.results.at(-1).error.details.reason).toBe("session_closed");
  expect(await session.send([{ type: "title" }])).toMatchObject({
    status: 410,
    body: { error: { code: "session_closed" } },
  });
});

test("a session is not idle while it opens or acts, and closes once it is", async () => {
  site.routes["/late"] = () => sleep(4000, "<title>Late</title>");
  const session = await open("/late", { idleTimeoutMs: 3000 });
  expect(await session.run({ type: "wait", ms: 3500 }, { type: "title" })).toBe("Late");
  expect(await session.closed()).toMatchObject({ closeReason: "idle" });
});

test("a session closes at its maximum age", async () => {
  expect(await (await open("/", { maxDurationMs: 300 })).closed()).toMatchObject({ closeReason: "max_duration" });
});

test("a session that cannot open says why, and costs nothing", async () => {
  const { balance } = bodyOf(await account.get("/v1/account"));
  const codeFor = async (url) => (await account.post("/v1/sessions", { url })).body.error.code;
  expect([await codeFor(forbidden.url), await codeFor(`${site.url}/challenge`)]).toEqual(["target_denied", "blocked"]);
  expect(bodyOf(await account.get("/v1/account"))).toMatchObject({ balance, active: { sessions: 0 } });
  expect(forbidden.connections).toEqual([]);
});

test("calls run one after another, and a repeated one does not run again", async () => {
  const session = await open("/");
  const step = js("const n = window.n ?? 0; await new Promise((go) => setTimeout(go, 50)); return window.n = n + 1");
  const counts = await Promise.all([1, 2, 3].map(() => session.run(step)));
  expect(counts.sort()).toEqual([1, 2, 3]);
  const again = async () => bodyOf(await session.send([step], {}, { "idempotency-key": "once" })).results[0].value;
  expect([...(await Promise.all([again(), again()])), await again(), await session.run(js("n"))]).toEqual([4, 4, 4, 4]);
  await session.close();
});

test("large requests, large values and artifacts travel, and headers stay with their origin", async () => {
  const session = await open("/links", { headers: { "x-own": "1" } });
  const text = "狐".repeat(200_000);
  expect(await session.run(js(JSON.stringify(text)))).toBe(text);
  const [report] = await session.run({ type: "click", byText: "Report" }, { type: "downloads" });
  expect([report.name, `${await download(report)}`]).toEqual(["report.csv", "a,b\n1,2\n"]);
  await session.run({ type: "newTab", url: `${site.url}/own` }, { type: "navigate", url: `${docs.url}/other` });
  const sentTo = ({ requests }, path) => requests.find((request) => request.path === path).headers["x-own"];
  expect([sentTo(site, "/own"), sentTo(docs, "/other")]).toEqual(["1", undefined]);
  await session.close();
});

test("three failures in a row reach the operator", async () => {
  const session = await open("/");
  const stale = { type: "click", ref: "e999" };
  const { results } = bodyOf(await session.send([stale, stale, stale], { stopOnError: false }));
  expect(results.map(({ error }) => error.code)).toEqual(["stale_ref", "stale_ref", "stale_ref"]);
  const groups = async () => bodyOf(await stack.admin.get("/v1/admin/crashes")).items;
  const group = await until(async () => (await groups()).find(({ kind }) => kind === "repeated_failure"));
  expect(group.message).toContain("stale_ref");
  await session.close();
});

test("a task runs the same actions, and reads its outputs from the active tab", async () => {
  const url = `${site.url}/links`;
  const actions = [{ type: "click", byText: "Popup" }, { type: "switchTab", tabId: "t2" }, { type: "title" }];
  const { result } = await account.run({ url, actions, outputs: ["text", "snapshot"] });
  expect(result).toMatchObject({
    url: `${site.url}/popup`,
    text: "Page /popup",
    actions: [{}, {}, { value: "/popup" }],
  });
  expect(result.snapshot).toContain('heading "Page /popup"');
  const failed = await account.run({ url, actions: [{ type: "title" }, { type: "click", selector: "a" }] });
  expect(failed).toMatchObject({
    credits: 0,
    error: { code: "action_failed", details: { index: 1, reason: "ambiguous" } },
  });
});

test("the trace of a session and of a task opens in Playwright's viewer", async () => {
  const click = { type: "click", byText: "Next" };
  const session = await open("/links", { trace: true });
  await session.run(click);
  const task = await account.run({ url: `${site.url}/links`, actions: [click], outputs: ["trace"] });
  for (const trace of [(await session.close()).trace, task.result.trace]) {
    expect(await viewTrace(await download(trace))).toMatch(/Navigate.*\/links.*Click.*Next/s);
  }
});

describe.skipIf(!hasPythonDocs)("the Python documentation", () => {
  for (const engine of ["chromium", "firefox"]) {
    test(`is searched with snapshots and refs alone, on ${engine}`, tierOf(engine), async ({ skip }) => {
      skip(!engines.includes(engine));
      const session = await openSession(account, { url: `${docs.url}/index.html`, engine });
      const find = (line) => until(async () => refOf((await session.run({ type: "snapshot" })).text, line));
      await session.run({ type: "fill", ref: await find(/textbox "Quick search"/), text: "dataclass" });
      await session.run({ type: "click", ref: await find(/button "Go"/) });
      // The results move down when this line appears, which would split a click between two places.
      await until(async () => (await session.run({ type: "snapshot" })).text.includes("Search finished"));
      await session.run({ type: "click", ref: await find(/link "dataclasses\.dataclass"/) });
      expect((await session.run({ type: "snapshot" })).text).toMatch(/heading "dataclasses — Data Classes/);
      await session.close();
    });
  }

  test("has a long page whose snapshot pages to its end, with refs that work on every page", async () => {
    const session = await openSession(account, { url: `${docs.url}/library/stdtypes.html`, engine: "chromium" });
    const pages = [];
    for (let offset = 0; offset !== null; ) {
      const { text, nextOffset } = await session.run({ type: "snapshot", offset });
      const [, name, ref] = [...text.matchAll(/link "([\w.()]+)" \[ref=(\w+)\]/g)].at(-1);
      expect(await session.run({ type: "hover", ref }, { type: "text", ref })).toBe(name);
      pages.push(text);
      offset = nextOffset;
    }
    expect(pages.length).toBeGreaterThan(3);
    expect(pages.at(-1)).toContain("Sphinx");
    const refs = pages.join("").match(/\[ref=\w+\]/g);
    expect(new Set(refs).size).toBe(refs.length);
    await session.close();
  });
});
