import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import {
  makeTempDir,
  removeDir,
  type Site,
  type Stack,
  startSite,
  startStack,
  type TestAccount,
} from "../support/index.ts";
import { redirect } from "./fixtures.ts";

const folder = makeTempDir();
const file = pathToFileURL(join(folder, "local.html")).href;

let stack: Stack;
let account: TestAccount;
let site: Site;
/** A second fixture port, which is not on the allow list. */
let forbidden: Site;

beforeAll(async () => {
  writeFileSync(new URL(file), "On the node's disk");
  [site, forbidden] = await Promise.all([startSite(), startSite({ "*": "Private" })]);
  stack = await startStack({ allow: site.host });
  account = await stack.createAccount();
});
afterEach(() => expect(forbidden.connections).toHaveLength(0));
afterAll(async () => {
  await Promise.all([stack?.stop(), site?.stop(), forbidden?.stop()]);
  removeDir(folder);
});

function open(route, fields = {}) {
  site.routes["/"] = route;
  return account.run({ url: site.url, outputs: ["text"], ...fields });
}

/** The gateway may refuse what it can judge by itself, and leaves the rest to the node. */
async function errorOf(request) {
  const { status, body } = await account.post("/v1/tasks?waitMs=60000", request);
  return status === 202 ? (await account.wait(body.id)).error : body.error;
}

const denied = { code: "target_denied", message: expect.stringContaining("FOXGATE_ALLOW_PRIVATE") };

test.each(["http://127.0.0.1", "https://127.0.0.1", "http://localhost", "http://0x7f.1", "http://[::ffff:127.0.0.1]"])(
  "%s is refused, directly and by redirect",
  async (origin) => {
    const url = `${origin}:${forbidden.port}/`;
    expect(await errorOf({ url })).toMatchObject(denied);
    expect(await open(redirect(url))).toMatchObject({ status: "failed", credits: 0, error: denied });
  },
);

test("a page that sends itself to a private address fails", async () => {
  const waitFor = { texts: ["Private"] };
  const script = `<script>setTimeout(() => { location = "${forbidden.url}" }, 100)</script>`;
  expect((await open(script, { waitFor })).error).toMatchObject(denied);
  expect((await account.run({ html: `<script>location = "${forbidden.url}"</script>`, waitFor })).error).toMatchObject(
    denied,
  );
});

test.each(["http", "browser"])("a refresh to a private address fails in %s mode", async (mode) => {
  const page = `<meta http-equiv="refresh" content="1;url=${forbidden.url}">One moment`;
  expect(await open(page, { mode })).toMatchObject({ credits: 0, error: denied });
});

test("frames, images, fetches, workers, popups and WebSockets never connect, and the page is still returned", async () => {
  const page = `<iframe src="${forbidden.url}"></iframe><img src="${forbidden.url}/image">
    <link rel="preconnect" href="${forbidden.url}"><script type="module">
    const failure = (source) => new Promise((resolve) => { source.onerror = source.onmessage = resolve });
    const inWorker = 'fetch("${forbidden.url}", { mode: "no-cors" }).catch(() => postMessage(1))';
    open("${forbidden.url}/popup");
    navigator.sendBeacon("${forbidden.url}/beacon");
    await Promise.all([
      new Promise((resolve) => fetch("${forbidden.url}", { mode: "no-cors" }).catch(resolve)),
      failure(new WebSocket("ws://${forbidden.host}")),
      failure(new WebSocket("wss://${forbidden.host}")),
      failure(new Worker(URL.createObjectURL(new Blob([inWorker])))),
    ]);
    document.body.append("All " + "refused");
  </script>`;
  const { error, result } = await open(page, { waitFor: { texts: ["All refused"] } });
  expect(error).toBeNull();
  expect(result.text).toBe("All refused");
});

test("a private proxy is refused too", async () => {
  expect(await errorOf({ url: site.url, proxy: forbidden.url })).toMatchObject(denied);
});

test("a site cannot pass its own answer off as a refusal", async () => {
  const { error } = await open(redirect(forbidden.url));
  const task = await open({ status: 502, body: error.message });
  expect(task).toMatchObject({ status: "succeeded", credits: 5, result: { statusCode: 502 } });
});

test.each([
  ["file", () => file],
  ["chrome", () => "chrome://version/"],
  ["data", () => "data:text/html,Inline"],
  ["ftp", () => `ftp://${forbidden.host}/`],
])("the scheme %s is refused, directly and by redirect", async (_scheme, url) => {
  const message = expect.stringContaining("http and https");
  expect(await errorOf({ url: url() })).toMatchObject({ code: "invalid_request", message });
  expect((await open(redirect(url()))).error).toMatchObject({ code: "target_denied", message });
});

test("neither a site nor a task's own html can frame or open a file", async () => {
  const html = `<iframe src="${file}"></iframe><object data="${file}"></object>Outside
    <script>onload = () => { location = "${file}" }</script>`;
  const fields = { outputs: ["text"], waitFor: { texts: ["disk"], required: false, timeoutMs: 500 } };
  for (const { result } of [await open(html, fields), await account.run({ html, ...fields })]) {
    expect(result).toMatchObject({ text: "Outside", matched: null });
  }
});
