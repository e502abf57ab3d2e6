import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { type Site, startSite, type TestAccount, until } from "../support/index.ts";
import { useSharedStack } from "../support/shared-stack.ts";
import { download, redirect } from "./fixtures.ts";

const later = (script) => `<script>setTimeout(() => { ${script} }, 200)</script>`;
const shadow = (html) => `<template shadowrootmode="open">${html}</template>`;
const pngSize = (bytes) => [bytes.readUInt32BE(16), bytes.readUInt32BE(20)];

const stack = await useSharedStack();
let account: TestAccount;
let site: Site;

beforeAll(async () => {
  site = await startSite();
  account = await stack.createAccount();
});
afterAll(() => site?.stop());

/** Serves a route at a path of its own and runs a task on it. */
function open(route, fields = {}) {
  const path = `/${crypto.randomUUID()}`;
  site.routes[path] = route;
  return account.run({ url: site.url + path, ...fields });
}

async function read(route, fields) {
  const task = await open(route, fields);
  expect(task.error).toBeNull();
  return task.result;
}

describe("a result", () => {
  test("describes the last response, whatever its status", async () => {
    const headers = { "x-answer": "yes", "x-long": "x".repeat(40_000) };
    site.routes["/gone"] = { status: 404, headers, body: "<!doctype html><title>Gone</title>ü \u0001" };
    const result = await read(redirect("/gone"));
    expect(result).toMatchObject({ url: `${site.url}/gone`, statusCode: 404, headers, title: "Gone", matched: null });
    expect(result.html).toBe("<!DOCTYPE html><html><head><title>Gone</title></head><body>ü \u0001</body></html>");
    const seen = site.requests.find(({ path }) => path === "/gone").headers;
    expect(result.requestHeaders["user-agent"]).toBe(seen["user-agent"]);
    expect(Object.keys({ ...seen, ...result.requestHeaders }).join()).not.toContain("proxy");
  });

  test("comes from html too, at the viewport asked for", async () => {
    const html = "<body><script>document.write(innerWidth + 'x' + innerHeight)</script>";
    const { result } = await account.run({ html, viewport: { width: 500, height: 400 }, outputs: ["text"] });
    expect(result).toMatchObject({ text: "500x400", statusCode: 200 });
    expect(result).not.toHaveProperty("html");
  });

  test("has the text and links of other origins' frames and of shadow roots", async () => {
    site.routes["/inner/frame"] = '<a href="next">In the frame</a>';
    site.routes["/hidden"] = "Hidden frame";
    const other = `http://localhost:${site.port}`;
    const page = `<p>Before</p><div>${shadow('<style>p{}</style><p><a href="/s">Shadow</a> <slot></slot></p>')}slotted</div>
      <p hidden>Hidden</p><p>After</p><a href="javascript:void 0"></a><a href="/i"><img alt="Logo"></a>
      <iframe src="${other}/inner/frame"></iframe><iframe hidden src="/hidden"></iframe>
      <iframe loading="lazy" style="margin-top: 20000px" src="/never"></iframe>`;
    const { text, links } = await read(page, { outputs: ["text", "links"] });
    expect(text).toBe("Before\nShadow slotted\nAfter\n\nIn the frame");
    expect(links).toEqual([
      { url: `${site.url}/i`, text: "Logo" },
      { url: `${site.url}/s`, text: "Shadow" },
      { url: `${other}/inner/next`, text: "In the frame" },
    ]);
  });

  test.each([
    [
      "a dialog",
      "<script>alert(1); confirm(2); prompt(3); onbeforeunload = (event) => event.preventDefault()</script>",
    ],
    ["errors", "<script>Promise.reject(new Error('a')); throw new Error('b')</script>"],
    ["broken built-ins", "<script>eval = Set = JSON.stringify = Array.prototype.toJSON = () => 'no'</script>"],
  ])("survives %s", async (_name, script) => {
    expect((await read(`${script}Fine`, { outputs: ["text"] })).text).toBe("Fine");
  });

  test.each(["stop()", "location = '/nothing'"])(
    "comes although %s keeps the page from its load event",
    async (script) => {
      site.routes["/nothing"] = { status: 204 };
      const result = await read(`Shown<script>${script}</script>`, { outputs: ["text"] });
      expect(result).toMatchObject({ text: "Shown", statusCode: 200 });
    },
  );

  test.each([
    "<script>location = '/second'</script>",
    "<script>onload = () => { location = '/second' }</script>",
    "<script>onload = () => setTimeout(() => { location = '/second' }, 5)</script>",
    '<meta http-equiv="refresh" content="0; url=/second">',
  ])("is about one document when the page leaves by %s", async (leave) => {
    site.routes["/second"] = { status: 201, body: "<title>Second</title>Second" };
    const { title, text, url, statusCode } = await read(`<title>First</title>${leave}First`, { outputs: ["text"] });
    expect([text, url.endsWith("/second"), statusCode]).toEqual(
      title === "First" ? ["First", false, 200] : ["Second", true, 201],
    );
  });

  test.each([
    { status: 204 },
    { status: 200, headers: { "content-disposition": "attachment" }, body: "file" },
    { status: 500, body: "" },
  ])("comes at once for an answer that is no page: %j", async (reply) => {
    expect(await read(reply)).toMatchObject({ statusCode: reply.status, url: expect.stringContaining(site.url) });
  });
});

describe("waiting", () => {
  const page = `<body>${later("document.body.innerHTML = '<p class=late>Now   here</p>'")}`;

  test.each([
    [{ selectors: ["#never", "p.late"] }, "p.late"],
    [{ selectors: ["//p[@class='late']"] }, "//p[@class='late']"],
    [{ selectors: ["#never"], texts: ["innerHTML", "Now here"] }, "Now here"],
    [{ texts: ["never"], required: false, timeoutMs: 300 }, null],
  ])("for %j gives what matched", async (waitFor, matched) => {
    expect((await read(page, { waitFor })).matched).toBe(matched);
  });

  test("follows the page to another", async () => {
    site.routes["/arrived"] = { status: 202, body: "Arrived" };
    const result = await read(later("location = '/arrived'"), { waitFor: { texts: ["Arrived"] } });
    expect(result).toMatchObject({ url: `${site.url}/arrived`, statusCode: 202 });
  });

  test("in vain is a timeout that names what was wanted", async () => {
    const task = await open(page, { waitFor: { selectors: ["#never"], timeoutMs: 200 } });
    expect(task).toMatchObject({ credits: 0, error: { code: "timeout", message: expect.stringContaining("#never") } });
  });

  test.each(["p[", "//p["])("for the invalid selector %s fails before the site is asked", async (selector) => {
    const asked = site.requests.length;
    const { error } = await open(page, { waitFor: { selectors: ["p", selector] } });
    expect(error).toMatchObject({ code: "action_failed", message: expect.stringContaining(`"${selector}"`) });
    expect(site.requests).toHaveLength(asked);
  });

  test("until domcontentloaded does not wait for images, and until networkidle waits for fetches", async () => {
    site.routes["/stalled"] = () => {};
    site.routes["/data"] = "Fetched";
    const early = await read('<img src="/stalled">Early', { waitUntil: "domcontentloaded", outputs: ["text"] });
    const script = "<script>onload = async () => document.body.append(await (await fetch('/data')).text())</script>";
    const idle = await read(script, { waitUntil: "networkidle", outputs: ["text"] });
    expect([early.text, idle.text]).toEqual(["Early", "Fetched"]);
  });
});

describe("a screenshot", () => {
  const page = '<body style="margin: 0"><div id="box" style="width: 120px; height: 2000px; background: red"></div>';
  const shoot = async (screenshot, html = page) =>
    (await read(html, { outputs: ["screenshot"], screenshot, viewport: { width: 400, height: 300 } })).screenshot;

  test("shows the viewport, the whole page or one element", async () => {
    expect(pngSize(await download(await shoot({})))).toEqual([400, 300]);
    expect(pngSize(await download(await shoot({ fullPage: true })))).toEqual([400, 2000]);
    expect(pngSize(await download(await shoot({ selector: "//*[@id='box']" })))).toEqual([120, 2000]);
  });

  test("is a JPEG if it has a quality", async () => {
    const artifact = await shoot({ quality: 50 });
    const bytes = await download(artifact);
    expect(artifact).toMatchObject({ contentType: "image/jpeg", bytes: bytes.length });
    expect(bytes.readUInt16BE(0)).toBe(0xffd8);
  });

  test("of the whole page shows images that load on scrolling", async () => {
    const body = '<svg xmlns="http://www.w3.org/2000/svg" width="50" height="50"><circle r="50"/></svg>';
    site.routes["/dot.svg"] = { headers: { "content-type": "image/svg+xml" }, body };
    const far = (image) => `<!doctype html><div style="height: 5000px"></div>${image}`;
    const observed = `<img width="50" height="50"><script>new IntersectionObserver(([{ isIntersecting, target }]) => {
      if (isIntersecting) target.src = "/dot.svg" }).observe(document.images[0])</script>`;
    const shot = async (image) => download(await shoot({ fullPage: true }, far(image)));
    const expected = await shot('<img src="/dot.svg">');
    expect(expected.equals(await shot('<img loading="lazy" src="/dot.svg">'))).toBe(true);
    expect(expected.equals(await shot(observed))).toBe(true);
  });
});

describe("a failure", () => {
  test("by timeout stops the work, costs nothing and leaves other tasks alone", async () => {
    let waiting = { destroyed: false };
    const stalled = (_request, response) => {
      waiting = response;
    };
    const tasks = await Promise.all([
      open("<script>while (true) {}</script>", { timeoutMs: 8000 }),
      open(stalled, { timeoutMs: 8000 }),
      open("Small"),
    ]);
    expect(tasks.map(({ error }) => error?.code)).toEqual(["timeout", "timeout", undefined]);
    expect(tasks.map(({ credits }) => credits)).toEqual([0, 0, 5]);
    await until(() => waiting.destroyed);
  });

  test("by size counts bytes, not characters", async () => {
    const { error } = await open("<body><script>document.body.append(new Comment('あ'.repeat(9e6)))</script>");
    expect(error).toMatchObject({ code: "result_too_large", message: expect.stringContaining("html") });
  });

  test("is not hidden when the page breaks off before its end", async () => {
    const { error } = await open((_request, response) => {
      response.writeHead(200, { "content-type": "text/html", "content-length": "99999" });
      response.write('<img src="/hang-up-now">'.padEnd(2000));
      site.routes["/hang-up-now"] = () => void response.destroy();
    });
    expect(error).toMatchObject({ code: "navigation_failed", details: { reason: "connection_closed" } });
  });

  test("to navigate tells its causes apart", async () => {
    const [untrusted, closed] = await Promise.all([startSite({ "/": "Secure" }, { tls: true }), startSite()]);
    await closed.stop();
    site.routes["/loop"] = redirect("/loop");
    site.routes["/hang-up"] = (request) => void request.socket.destroy();
    const urls = [`${site.url}/loop`, untrusted.url, closed.url, `https://${closed.host}`, `${site.url}/hang-up`];
    const errors = await Promise.all(urls.map(async (url) => (await account.run({ url })).error));
    const accepted = await account.run({ url: untrusted.url, ignoreTlsErrors: true, outputs: ["text"] });
    await untrusted.stop();
    expect(errors.map((error) => `${error?.code} ${error?.details.reason}`)).toEqual(
      ["redirect_loop", "bad_certificate", "connection_refused", "connection_refused", "connection_closed"].map(
        (reason) => `navigation_failed ${reason}`,
      ),
    );
    expect(accepted.result.text).toBe("Secure");
  });
});
