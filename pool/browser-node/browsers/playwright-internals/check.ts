import { setTimeout as sleep } from "node:timers/promises";
import type { Browser, Page } from "playwright-core";
import type { EngineName } from "../../../../protocol/browser-options.ts";
import { ignore, within } from "../../support/waiting.ts";
import { bodyBytesOf, listenToContext, mainFrameKey } from "./context-events.ts";
import { hasCrashParts } from "./crashes.ts";
import { devToolsOf } from "./devtools.ts";
import { downloadPath } from "./files.ts";
import { announceUrl, countOpeningTabs, onNewDocument, requestedNavigation } from "./frames.ts";
import { implOf, isDisconnected, isGone, MissingInternalsError } from "./impl.ts";
import { cancelNativeDrag, clickRepeatedly, isRefusedPaste, refusePasting } from "./input.ts";
import { awaitIsolated, callIsolated, evaluateIsolated } from "./isolated-world.ts";
import { interceptRedirects } from "./redirects.ts";
import { runningCall } from "./running-calls.ts";
import { opensPagesSerially } from "./serial-pages.ts";
import { contextIdOf, countTabs, leaderOf, visitedOrigins } from "./targets.ts";

const PROBE_TIMEOUT_MS = 20_000;
/** Answered by a route, so no request leaves the browser. */
const PROBE_URL = "http://probe.invalid/";

/** Gives true if the part works. Most use the part, because a patched method may exist and no longer be called. */
type Probe = (page: Page, engine: EngineName) => unknown;

const networkOf = (page: Page): Record<string, unknown> =>
  implOf<{ delegate: { _networkManager: Record<string, unknown> } }>(page).delegate._networkManager;
const tracingOf = (page: Page): object => implOf<{ tracing: object }>(page.context()).tracing;
/** No page can make Chromium restart a redirect hop at will, so this reads the code that handles it. */
const resendsHeaders: Probe = (page) =>
  /_originalRequestRoute\W+_alreadyContinuedParams/.test(`${networkOf(page)._onRequestPaused}`);

/** Every private part that this folder uses, in the order in which one page tries them. */
const PARTS: [name: string, probe: Probe, only?: EngineName[]][] = [
  ["Connection.toImpl", (page) => !isGone(page)],
  ["Browser.isConnected", (page) => !isDisconnected(page.context().browser() as Browser)],
  ["Browser.doCreateNewContext", (page) => opensPagesSerially(page.context()), ["firefox", "camoufox"]],
  ["BrowserContext.possiblyUninitializedPages", (page) => countOpeningTabs(page.context()) === 0],
  ["Frame.pendingDocument", (page) => typeof (requestedNavigation(page) ?? {}) === "object"],
  ["Frame._id", (page) => "_id" in implOf<object>(page.mainFrame())],
  ["Tracing._tracesDir", (page) => "_tracesDir" in page.context().tracing],
  ["Tracing._precreatedTracesDir", (page) => "_precreatedTracesDir" in tracingOf(page)],
  ["CRPage._mainFrameSession._client", (page) => devToolsOf(page)?.send("Page.getFrameTree"), ["chromium"]],
  ["CRNetworkManager._serviceWorker", (page) => "_serviceWorker" in networkOf(page), ["chromium"]],
  ["InterceptableRequest._originalRequestRoute", resendsHeaders, ["chromium"]],
  ["Browser.options.browserProcess", (page) => leaderOf(page.context().browser() as Browser)],
  ["BrowserContext._browserContextId", (page) => contextIdOf(page.context())],
  [
    "BrowserContext._origins",
    (page) => Array.isArray(visitedOrigins(page.context())) && countTabs(page.context()) === 1,
  ],
  ["Page._didCrash", hasCrashParts, ["chromium"]],
  ["Frame._eventEmitter", announcesDocuments],
  ["Frame.utilityContext", evaluatesIsolated],
  ["Dispatcher._activeProgressControllers", cancelsCalls],
  ["Keyboard.down", (page) => refusesPaste(page, () => page.locator("body").press("Control+v"))],
  ["Keyboard.insertText", (page) => refusesPaste(page, () => page.keyboard.insertText("v"))],
  ["DragManager.cancelDrag", (page) => cancelNativeDrag(page).then(() => true), ["chromium"]],
  ["BidiPage._session", (page) => clickRepeatedly(page, 0, 1).then(() => true), ["firefox"]],
  ["Artifact._localPath", findsDownloads, ["chromium", "firefox"]],
  ["FrameManager.frameCommittedSameDocumentNavigation", takesUrls, ["firefox"]],
  ["BrowserContext's own events", hearsContext],
  ["the network manager's pause at a redirect", pausesRedirects, ["chromium", "firefox"]],
];

async function announcesDocuments(page: Page): Promise<boolean> {
  const announced = Promise.withResolvers<boolean>();
  onNewDocument(page.mainFrame(), () => announced.resolve(true));
  await page.goto("data:text/html,<a download href='data:,probe'>probe</a>");
  return announced.promise;
}

async function evaluatesIsolated(page: Page): Promise<boolean> {
  const body = await page.waitForSelector("body", { state: "attached" });
  const answers = [evaluateIsolated, awaitIsolated].map((evaluate) => evaluate(page.mainFrame(), "1"));
  return (await Promise.all([...answers, callIsolated(body, "(body) => body.nodeType")])).join() === "1,1,1";
}

async function cancelsCalls(page: Page): Promise<boolean> {
  const absent = page.locator("#absent");
  let failure: unknown;
  const waiting = absent.waitFor({ timeout: PROBE_TIMEOUT_MS }).catch((error: Error) => (failure = error));
  while (!failure && !runningCall(absent)?.log.length) await sleep(1);
  await runningCall(absent)?.cancel();
  return /Given up/.test(String(await waiting));
}

async function refusesPaste(page: Page, paste: () => Promise<void>): Promise<boolean> {
  refusePasting(page);
  await page.keyboard.down("Control");
  const failure = await paste().catch(String);
  await page.keyboard.up("Control");
  return isRefusedPaste(failure);
}

async function findsDownloads(page: Page): Promise<boolean> {
  const [download] = await Promise.all([page.waitForEvent("download"), page.evaluate("document.links[0].click()")]);
  return downloadPath(download) === (await download.path());
}

async function takesUrls(page: Page): Promise<boolean> {
  announceUrl(page, PROBE_URL);
  return (await page.waitForEvent("framenavigated")).url() === PROBE_URL;
}

async function hearsContext(page: Page): Promise<boolean> {
  const heard = new Set<string>();
  listenToContext(page.context(), {
    onConsole: (message) => heard.add(message.text()),
    onUncaught: (error) => heard.add(error.message),
    onRequest: (request) => request.frame() === mainFrameKey(page) && heard.add("request"),
    onResponse: (response) => bodyBytesOf(response) instanceof Promise && heard.add("response"),
    onRequestEnd: () => heard.add("end"),
  });
  const body = "<script>console.log('logged'); throw new Error('thrown')</script>";
  await page.route(`${PROBE_URL}events`, (route) => route.fulfill({ contentType: "text/html", body }));
  await page.goto(`${PROBE_URL}events`);
  await page.unrouteAll();
  while (!["logged", "thrown", "request", "response", "end"].every((event) => heard.has(event))) {
    if (isGone(page)) return false;
    await sleep(1);
  }
  return true;
}

async function pausesRedirects(page: Page, engine: EngineName): Promise<boolean> {
  let redirects = 0;
  interceptRedirects(page, engine, async (hop) => {
    ({ redirects } = hop);
    return null;
  });
  await page.context().route(PROBE_URL, (route) => route.fulfill({ status: 302, headers: { location: "/next" } }));
  await page.goto(PROBE_URL).catch(ignore);
  // A route turns Firefox's cache off for every context, and closing its own does not turn it back on.
  await page.context().unrouteAll();
  return redirects === 1;
}

/** Tries each private part on a page of its own. Throws a MissingInternalsError that names those that fail. */
export async function checkInternals(browser: Browser, engine: EngineName): Promise<void> {
  const context = await browser.newContext({ viewport: null, acceptDownloads: true });
  try {
    const page = await context.newPage();
    const missing: string[] = [];
    for (const [name, probe, only] of PARTS) {
      if (only && !only.includes(engine)) continue;
      if (!(await within(Promise.try(probe, page, engine), PROBE_TIMEOUT_MS).catch(ignore))) missing.push(name);
    }
    if (missing.length === 0) return;
    // Throws if the browser has died, which fails every probe and is no fault of Playwright's.
    await page.evaluate("0");
    throw new MissingInternalsError(missing);
  } finally {
    await context.close().catch(ignore);
  }
}
