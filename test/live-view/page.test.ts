import { readdirSync } from "node:fs";
import { join } from "node:path";
import axe from "axe-core";
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from "vitest";
import { SecretsFile } from "../../infra/local/secrets.ts";
import { toHex } from "../../protocol/encoding.ts";
import { FRAME_PART_BYTES } from "../../protocol/live-view.ts";
import type { Session } from "../../protocol/sessions.ts";
import { createSigner } from "../../protocol/signing.ts";
import { bodyOf, type Site, type Stack, startSite, startStack, type TestAccount, until } from "../support/index.ts";
import { startViewer } from "./viewer.ts";

const EVENTUALLY = { timeout: 60_000 };
const TITLE = "<img src=x onerror=alert(1)> &amp;";
const EDITOR = `<title>${TITLE.replace("&", "&amp;")}</title><body style="margin:0;height:5000px">
  <textarea style="width:600px;height:300px;font-size:30px"></textarea>
  <a href="/popup" target="_blank" style="position:absolute;left:700px;top:0;padding:100px">Open</a>`;
const NOISE = `<title>Noise</title><canvas width="1280" height="720"></canvas><script>
  const pixels = new ImageData(1280, 720);
  pixels.data.set(pixels.data.map(() => Math.random() * 256));
  document.querySelector("canvas").getContext("2d").putImageData(pixels, 0, 0)</script>`;

let stack: Stack;
let site: Site;
/** A second fixture port, which is not on the allow list. */
let forbidden: Site;
let viewer: Awaited<ReturnType<typeof startViewer>>;
let account: TestAccount;
let session: Session;

async function evaluate(script) {
  const answer = await account.post(`/v1/sessions/${session.id}/actions`, {
    actions: [{ type: "evaluate", script }],
  });
  return bodyOf(answer).results[0].value;
}
const typed = () => evaluate("document.querySelector('textarea').value");

async function watch(options?) {
  const view = await viewer.open(session.liveUrl, options);
  await view.sees("Live");
  return view;
}

async function enterAddress(page, address) {
  await page.getByLabel("Address").fill(address);
  await page.keyboard.press("Enter");
}

beforeAll(async () => {
  forbidden = await startSite({ "*": "Private" });
  site = await startSite({
    "/": EDITOR,
    "/noise": NOISE,
    "/popup": "<title>Popup</title>",
    "/away": { status: 302, headers: { location: forbidden.url } },
  });
  [stack, viewer] = await Promise.all([startStack({ allow: site.host }), startViewer()]);
});
beforeEach(async () => {
  account = await stack.createAccount();
  session = bodyOf(await account.post("/v1/sessions", { url: site.url, engine: "chromium" }));
});
afterEach(() => Promise.all([viewer.closePages(), account.delete(`/v1/sessions/${session.id}`)]));
afterAll(() => Promise.all([viewer?.stop(), stack?.stop(), site?.stop(), forbidden?.stop()]));

test("takes shortcuts, composed text, pastes and double clicks", async () => {
  const { page, click, at, errors } = await watch({ permissions: ["clipboard-read", "clipboard-write"] });
  await click(100, 100);
  await page.keyboard.type("gone");
  await page.keyboard.press("Control+a");
  const input = await page.context().newCDPSession(page);
  for (const text of ["に", "にほん"]) {
    await input.send("Input.imeSetComposition", { text, selectionStart: text.length, selectionEnd: text.length });
  }
  await input.send("Input.insertText", { text: "日本" });
  const pasted = ` two\r\nlines ${"😀".repeat(9000)}`;
  await page.evaluate((text) => navigator.clipboard.writeText(text), pasted);
  await page.keyboard.press("Control+v");
  await expect.poll(typed, EVENTUALLY).toBe(`日本${pasted.replace("\r", "")}`);

  await evaluate("document.querySelector('textarea').value = 'first second'");
  await page.mouse.dblclick(...(await at(30, 20)));
  await page.keyboard.type("only");
  await expect.poll(typed, EVENTUALLY).toBe("only second");
  expect(errors).toEqual([]);
});

test("neither loses nor repeats a key when requests and answers are lost", async () => {
  const { page, click, sees } = await watch();
  let requests = 0;
  await page.route("**/input", async (route) => {
    const turn = requests++ % 3;
    if (turn === 1) await route.fetch();
    await (turn === 2 ? route.continue() : route.abort());
  });
  await click(100, 100);
  const text = "The quick brown fox jumps over the lazy dog.";
  await page.keyboard.type(text);
  await expect.poll(typed, EVENTUALLY).toBe(text);
  await page.unrouteAll({ behavior: "ignoreErrors" });

  await page.route("**/frame?*", (route) => route.abort());
  await sees("Reconnecting");
  await page.unroute("**/frame?*");
  await sees("Live");
});

test("follows a popup, goes to addresses under the policy, and goes back", async () => {
  const { page, click, sees } = await watch();
  await click(800, 100);
  await sees("Popup");
  await page.getByLabel("Close this tab").click();
  await sees(TITLE);
  await enterAddress(page, `${site.url}/popup`);
  await sees("Popup");
  await page.getByLabel("Back").click();
  await sees(TITLE);
  expect(await page.getByLabel("Address").inputValue()).toBe(`${site.url}/`);

  for (const [address, problem] of [
    ["javascript:alert(1)", /http or https/],
    [forbidden.url, /loopback address/],
    [`${site.url}/away`, /could not be opened/],
  ]) {
    await enterAddress(page, address);
    await page.getByRole("alert").filter({ hasText: problem }).waitFor();
  }
  const input = { viewer: "a", batch: 1, events: [{ type: "navigate", url: "about:blank" }] };
  expect((await stack.client().post(`${session.liveUrl}/input`, input)).status).toBe(400);
  expect(forbidden.connections).toHaveLength(0);
});

test("on a phone, a finger taps and scrolls, and the keyboard corrects a word", async () => {
  const { page, at } = await watch({ viewport: { width: 360, height: 700 }, isMobile: true, hasTouch: true });
  await page.touchscreen.tap(...(await at(100, 100)));
  await page.getByLabel("Show the keyboard").tap();
  await page.keyboard.insertText("teh");
  await page.getByLabel("Type into the page").evaluate((field) => {
    field.setSelectionRange(field.value.length - 3, field.value.length);
    document.execCommand("insertText", false, "the end");
  });
  await expect.poll(typed, EVENTUALLY).toBe("the end");

  const touch = await page.context().newCDPSession(page);
  const [x, y] = await at(1000, 600);
  await touch.send("Input.dispatchTouchEvent", { type: "touchStart", touchPoints: [{ x, y }] });
  await touch.send("Input.dispatchTouchEvent", { type: "touchMove", touchPoints: [{ x, y: y - 100 }] });
  await touch.send("Input.dispatchTouchEvent", { type: "touchEnd", touchPoints: [] });
  await expect.poll(() => evaluate("scrollY"), EVENTUALLY).toBeGreaterThan(300);
  expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(360);
});

test("can be left by keyboard, and passes axe in light and dark", async () => {
  const { page, click } = await watch();
  await click(100, 100);
  for (const colorScheme of ["light", "dark"]) {
    await page.emulateMedia({ colorScheme });
    const { violations } = await page.evaluate(`${axe.source}; axe.run({ preload: false })`);
    expect(violations.map(({ id }) => id)).toEqual([]);
  }
  await page.keyboard.press("Escape");
  await page.keyboard.press("Escape");
  expect(await page.evaluate("document.activeElement.id")).toBe("address");
});

test("shows a frame larger than a message without writing to R2", async () => {
  const blobs = () =>
    readdirSync(stack.dataDir, { recursive: true }).filter((path) => path.includes(join("blobs", "/")));
  const before = blobs();
  const { page, sees } = await watch();
  await enterAddress(page, `${site.url}/noise`);
  await sees("Noise");
  const picture = () => page.locator("#screen").evaluate((image) => image.naturalWidth === 1280 && image.src.length);
  await expect.poll(picture, EVENTUALLY).toBeGreaterThan(2 * FRAME_PART_BYTES);
  expect(blobs()).toEqual(before);
  await account.run({ url: site.url, outputs: ["screenshot"] });
  expect(blobs()).not.toEqual(before);
});

test("a hidden tab asks for no frames", async () => {
  const { page } = await watch();
  const setHidden = (value) =>
    page.evaluate((value) => {
      Object.defineProperty(document, "hidden", { value, configurable: true });
      document.dispatchEvent(new Event("visibilitychange"));
    }, value);
  await evaluate("void setInterval(() => (document.title = Math.random()), 50)");
  let requests = 0;
  page.on("request", (request) => request.url().includes("/frame") && requests++);
  await setHidden(true);
  const newRequests = () => {
    const count = requests;
    requests = 0;
    return count;
  };
  requests = 1;
  await expect.poll(newRequests, { ...EVENTUALLY, interval: 2000 }).toBe(0);
  await setHidden(false);
  await until(() => requests > 2);
});

test("only the gateway's own origin may embed it", async () => {
  const { page, response } = await viewer.open(session.liveUrl);
  expect(response.headers()).toMatchObject({ "referrer-policy": "no-referrer", "cache-control": "no-store" });
  const embed = async (url) => {
    await page.goto(url);
    await page.setContent(`<iframe src="${session.liveUrl}"></iframe>`);
    return page.frames()[1].url();
  };
  expect(await embed(`${stack.url}/live/files/live.browser.css`)).toBe(session.liveUrl);
  expect(await embed(site.url)).not.toBe(session.liveUrl);
});

test("an altered or expired link says so", async () => {
  const [base, token] = session.liveUrl.split("/live/");
  const grant = [...token.split(".").slice(0, 3), Date.now() - 1].join(".");
  const signature = toHex(
    await (await createSigner(new SecretsFile(stack.dataDir).values.masterKey))(`digest:live\n${grant}`),
  );
  for (const [link, status, text] of [
    [`${base}/live/${grant}.${token.split(".").at(-1)}`, 403, "This link does not work"],
    [`${base}/live/${grant}.${signature}`, 410, "This link has expired"],
  ]) {
    const { response, sees } = await viewer.open(link);
    await sees(text);
    expect(response.status()).toBe(status);
  }
});

test("a link dies with its key, and with a suspended account", async () => {
  const input = { viewer: "a", batch: 1, events: [{ type: "move", x: 0, y: 0 }] };
  const statusOf = async (link) => (await stack.client().post(`${link}/input`, input)).status;
  for (const end of [(id) => account.post(`/v1/keys/${id}/rotate`), (id) => account.delete(`/v1/keys/${id}`)]) {
    const { id, key } = bodyOf(await account.post("/v1/keys", { name: "viewer" }));
    const { liveUrl } = bodyOf(await stack.client(key).get(`/v1/sessions/${session.id}`));
    expect(await statusOf(liveUrl)).toBe(200);
    bodyOf(await end(id));
    expect(await statusOf(liveUrl)).toBe(403);
  }
  const { page } = await watch();
  bodyOf(await stack.admin.patch(`/v1/admin/accounts/${account.id}`, { status: "suspended" }));
  // Suspension also closes the session, and the page may hear of either first.
  await page.getByText(/account (is|was) suspended/).waitFor();
  expect(await statusOf(session.liveUrl)).toBe(403);
  expect(await page.locator("#screen").isVisible()).toBe(false);
});
