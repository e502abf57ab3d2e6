import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync, zstdCompressSync } from "node:zlib";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { type Site, startSite, type TestAccount } from "../support/index.ts";
import { useSharedStack } from "../support/shared-stack.ts";
import { tierOf } from "../support/tiers.ts";
import { download, HTTP_AND_CHROMIUM, requestsFor, serve, typed, WAYS } from "./fixtures.ts";

const JAPANESE = Buffer.from("93fa967b8cea", "hex");
const PNG = Buffer.from(
  "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==",
  "base64",
);
const PDF = Buffer.from("%PDF-1.4\n%\xe2\xe3\xcf\xd3\n%%EOF\n", "latin1");
const SHOP = `<!doctype html><title> Tea &amp; more </title><base href="/shop/"><nav><a href="/">Home</a></nav>
<main><h1>Teas<a href="#top">¶</a></h1><p>Our <em>best</em> snake_case &lt;b&gt; <a href="green (new)">teas</a>.<br>Today.</p>
<p hidden>Secret</p><noscript>No scripts</noscript><img src="/dot.png" alt="Dot" width="1" height="1">
<ul><li class="tea" data-id="7"><b>Sencha</b> <i>$1,299.50</i> <a href="s">More</a></li><li class="tea"><b>Assam</b> <i>12,5 €</i></li></ul>
<table><tr><th>Name</th><th></th><th>Note</th></tr><tr><td colspan="2">a|b</td><td>c</td></tr></table>
<pre class="language-sh">brew  \`tea\`
  --hot</pre><div><template shadowrootmode="open"><p>Shadow <slot></slot></p></template>slotted</div></main><footer>Imprint</footer>`;

const stack = await useSharedStack();
let account: TestAccount;
let site: Site;

beforeAll(async () => {
  const routes = { "/dot.png": typed("image/png", PNG), "/shop": SHOP };
  site = await startSite(routes);
  account = await stack.createAccount();
});
afterAll(() => site?.stop());

async function read(request) {
  const { error, result } = await account.run(request);
  expect(error).toBeNull();
  return result;
}

for (const { name, way } of WAYS) {
  describe(`with ${name}`, tierOf(way.engine), () => {
    test("a page gives its Markdown, links, images and extracted values", async () => {
      const fields = {
        name: "b",
        price: { selector: "i", type: "number" },
        id: { attribute: "data-id", type: "integer" },
        link: { selector: "a", type: "url" },
        linked: { selector: "a", type: "boolean" },
      };
      const extract = {
        teas: { selector: ".tea", all: true, fields },
        missing: "#no",
        lead: { selector: "em", type: "html" },
      };
      const outputs = ["markdown", "links", "images", "text"];
      const result = await read({ ...way, url: `${site.url}/shop`, outputs, extract, markdown: { mainContent: true } });
      expect(result.title).toBe("Tea & more");
      expect(result.markdown.split("\n\n")).toEqual([
        "# Teas",
        `Our *best* snake_case \\<b> [teas](${site.url}/shop/green%20\\(new\\)).  \nToday.`,
        `![Dot](${site.url}/dot.png)`,
        `- **Sencha** *$1,299.50* [More](${site.url}/shop/s)\n- **Assam** *12,5 €*`,
        "| Name |  | Note |\n| --- | --- | --- |\n| a\\|b |  | c |",
        "```sh\nbrew  `tea`\n  --hot\n```",
        "Shadow slotted",
      ]);
      expect(result.text.replace(/\n+/g, "\n")).toBe(
        "Home\nTeas¶\nOur best snake_case <b> teas.\nToday.\nSencha $1,299.50 More\nAssam 12,5 €\nName\t\tNote\na|b\tc\nbrew  `tea`\n  --hot\nShadow slotted\nImprint",
      );
      expect(result.links.map(({ text }) => text)).toEqual(["Home", "¶", "teas", "More"]);
      expect(result.images).toEqual([{ url: `${site.url}/dot.png`, alt: "Dot", width: 1, height: 1 }]);
      expect(result.extract).toEqual({
        teas: [
          { name: "Sencha", price: 1299.5, id: 7, link: `${site.url}/shop/s`, linked: true },
          { name: "Assam", price: 12.5, id: null, link: null, linked: false },
        ],
        missing: null,
        lead: "best",
      });
    });

    test.each([
      ["an image", typed("image/png", PNG)],
      ["an inline PDF", typed("application/pdf", PDF)],
      ["an attached PDF", typed("application/pdf", PDF, { "content-disposition": 'attachment; filename="a.pdf"' })],
      ["JSON", typed("application/json", Buffer.from('{"a": "ü"}'))],
      ["text in Shift_JIS", typed("text/plain; charset=shift_jis", JAPANESE)],
      ["a page with a byte order mark", typed("text/html", Buffer.from("\uFEFF<p>ü\r\n"))],
      ["a 204", { status: 204, body: Buffer.alloc(0) }],
    ])("body holds the exact bytes of %s", async (_name, reply) => {
      const url = serve(site, reply);
      const { body } = await read({ ...way, url, outputs: ["body", "text"] });
      expect((await download(body)).toString("hex")).toBe(reply.body.toString("hex"));
      expect(body.contentType).toContain(reply.headers?.["content-type"] ?? "text/html");
      if (way.engine !== "firefox") expect(requestsFor(site, url)).toHaveLength(1);
    });
  });
}

describe.each(HTTP_AND_CHROMIUM)("with $name", ({ way }) => {
  const after = (start) => Buffer.concat([Buffer.from(start), JAPANESE]);

  test.each([
    ["the header", typed("text/html; charset=Shift_JIS", after('<meta charset="utf-8">'))],
    ["a meta", typed("text/html", after('<meta http-equiv="content-type" content="text/html; charset=sjis">'))],
    ["a late meta", typed("text/html", after(`<head><!--${" ".repeat(2000)}--><meta charset="shift_jis"></head>`))],
    ["a byte order mark", typed("text/html; charset=utf-8", Buffer.from("\uFEFF日本語", "utf16le"))],
  ])("the charset comes from %s", async (_name, reply) => {
    expect((await read({ ...way, url: serve(site, reply), outputs: ["text"] })).text).toBe("日本語");
  });

  test("a compressed page is decompressed, in body too", async () => {
    const url = serve(site, typed("text/html", gzipSync("<p>Packed"), { "content-encoding": "gzip" }));
    const { text, body } = await read({ ...way, url, outputs: ["text", "body"] });
    expect([text, String(await download(body))]).toEqual(["Packed", "<p>Packed"]);
  });

  test("html is a page too", async () => {
    const result = await read({
      ...way,
      html: "<title>T</title><h2>Hi</h2>",
      outputs: ["markdown", "body"],
      waitFor: { selectors: ["h2"] },
    });
    expect(result).toMatchObject({
      url: "about:blank",
      title: "T",
      markdown: "## Hi",
      matched: "h2",
      body: { bytes: 27 },
    });
  });

  test("an invalid selector in extract is named", async () => {
    const { error } = await account.run({
      ...way,
      html: "<p>",
      extract: { a: { selector: "ul", fields: { b: "p[" } } },
    });
    expect(error).toMatchObject({ code: "action_failed", message: expect.stringContaining('"p["') });
  });
});

describe("in http mode", () => {
  test.each([
    ["deflate", deflateSync],
    ["deflate", deflateRawSync],
    ["br", brotliCompressSync],
    ["zstd", zstdCompressSync],
    ["gzip, br", (text) => brotliCompressSync(gzipSync(text))],
    ["utf-8", (text) => text],
  ])("Content-Encoding: %s is undone", async (encoding, pack) => {
    const url = serve(site, typed("text/html", pack("<p>Packed ü"), { "content-encoding": encoding }));
    expect(await read({ mode: "http", url })).toMatchObject({ html: "<p>Packed ü", engine: null });
  });

  test.each(["gzip", "br", "zstd"])("a damaged %s body fails", async (encoding) => {
    const url = serve(site, typed("text/html", "This is not packed at all", { "content-encoding": encoding }));
    expect((await account.run({ mode: "http", url })).error).toMatchObject({
      code: "navigation_failed",
      details: { reason: "invalid_response" },
    });
  });

  test("a feed is read as XML", async () => {
    const url = serve(
      site,
      typed(
        "application/rss+xml",
        "<rss><item><link>https://a.test/1</link><title><![CDATA[A & B]]></title></item></rss>",
      ),
    );
    const extract = { item: { selector: "item", fields: { link: "link", title: "title" } } };
    expect((await read({ mode: "http", url, extract })).extract).toEqual({
      item: { link: "https://a.test/1", title: "A & B" },
    });
  });

  test("XPath and an unmet waitFor fail clearly", async () => {
    const errorOf = async (fields) => (await account.run({ mode: "http", html: "<p>", ...fields })).error;
    expect(await errorOf({ extract: { a: "//p" } })).toMatchObject({
      code: "action_failed",
      message: expect.stringContaining("XPath"),
    });
    expect(await errorOf({ waitFor: { texts: ["Later"] } })).toMatchObject({
      code: "timeout",
      message: expect.stringContaining("no scripts"),
    });
    expect(await errorOf({ waitFor: { texts: ["Later"], required: false } })).toBeNull();
  });
});

describe("in a browser", () => {
  test("frames of other origins and shadow roots are in the text, Markdown and snapshot, and can be clicked", async () => {
    const button = (name) => `<button onclick="this.textContent = '${name} clicked'">${name}</button>`;
    const frame = serve(site, button("Framed")).replace("127.0.0.1", "localhost");
    const url = serve(
      site,
      `<div><template shadowrootmode="open">${button("Shadowed")}</template></div><iframe src="${frame}"></iframe>`,
    );
    const outputs = ["text", "markdown", "snapshot"];
    const first = await read({ url, outputs });
    for (const name of outputs) expect(first[name]).toMatch(/Shadowed.*Framed/s);
    const refs = [...first.snapshot.matchAll(/button .*\[ref=(\w+)\]/g)].map(([, ref]) => ref);
    const actions = [{ type: "snapshot" }, ...refs.map((ref) => ({ type: "click", ref }))];
    const second = await read({ url, outputs: ["markdown"], actions, extract: { framed: { ref: refs[1] } } });
    expect(second).toMatchObject({
      markdown: "Shadowed clicked\n\nFramed clicked",
      extract: { framed: "Framed clicked" },
    });
  });

  test("extract takes XPath, within a match too", async () => {
    const extract = { teas: { selector: "//li", all: true, fields: { name: "//b", id: "./@data-id" } } };
    expect((await read({ url: `${site.url}/shop`, extract })).extract.teas).toEqual([
      { name: "Sencha", id: "7" },
      { name: "Assam", id: null },
    ]);
  });

  test("a PDF has the paper asked for, and a trace is a ZIP", async () => {
    const { pdf, trace, transcript } = await read({
      html: "<h1>Print</h1>",
      outputs: ["pdf", "trace", "transcript"],
      pdf: { format: "a5", landscape: true, margin: "1cm" },
    });
    expect((await download(pdf)).toString("latin1")).toMatch(/^%PDF.*MediaBox \[0 0 59\d[\d.]* 4[12]\d/s);
    expect((await download(trace)).toString("latin1", 0, 2)).toBe("PK");
    expect(transcript).toBeNull();
  });

  test("outputs come from the tab that the actions leave active", async () => {
    const actions = [{ type: "newTab", url: `${site.url}/shop` }, { type: "title" }];
    const result = await read({ url: serve(site, "First"), actions, outputs: ["body"] });
    expect(result).toMatchObject({
      url: `${site.url}/shop`,
      actions: [{ ok: true }, { ok: true, value: "Tea & more" }],
    });
    expect(String(await download(result.body))).toBe(SHOP);
  });

  test("a popup gives its own status and body", async () => {
    const url = serve(site, `<a href="${serve(site, { status: 404, body: "<p>Gone" })}" target="_blank">Open</a>`);
    const actions = [
      { type: "click", byText: "Open" },
      { type: "switchTab", tabId: "t2" },
    ];
    const { statusCode, body } = await read({ url, actions, outputs: ["body"] });
    expect([statusCode, String(await download(body))]).toEqual([404, "<p>Gone"]);
  });

  test("a failed action fails the task, which is refunded", async () => {
    const task = await account.run({
      html: "<p>",
      actions: [{ type: "title" }, { type: "click", selector: "#no", timeoutMs: 200 }],
    });
    expect(task).toMatchObject({ status: "failed", credits: 0, error: { details: { index: 1 } } });
  });

  test("locale, time zone and geolocation reach the page", async () => {
    const script = `navigator.geolocation.getCurrentPosition(({ coords }) => document.body.append(
      [navigator.language, Intl.DateTimeFormat().resolvedOptions().timeZone, coords.latitude, "done"].join(" ")))`;
    const identity = { locale: "de-DE", timezone: "Asia/Tokyo", geolocation: { latitude: 12.5, longitude: 3 } };
    const url = serve(site, `<body><script>${script}</script>`);
    expect((await read({ url, ...identity, outputs: ["text"], waitFor: { texts: ["done"] } })).text).toBe(
      "de-DE Asia/Tokyo 12.5 done",
    );
  });
});

describe("auto", () => {
  const prose = `<p>${"A sentence that a reader came for. ".repeat(15)}</p>`;
  const script = '<script src="/none.js"></script>';

  test.each([
    ["a small page without scripts", "http", "<h1>Hello</h1>"],
    ["an article with a script", "http", `<article>${prose}</article>${script}`],
    ["a page whose only script is data", "http", '<h1>Hi</h1><script type="application/ld+json">{}</script>'],
    ["JSON that holds markup", "http", typed("application/json", '{"a":"<script>"}')],
    ["an empty shell", "browser", `<div id="x"></div>${script}`],
    ["a shell within a long frame of text", "browser", `${prose.repeat(9)}<div id="root"></div>${script}`],
    ["a shell with a long footer", "browser", `<div id="x"></div><footer>${prose}</footer>${script}`],
    ["a page that a script adds to", "browser", `${prose}<script>document.write("More")</script>`],
    ["a meta refresh", "browser", `<meta http-equiv="Refresh" content="600; url=/shop">${prose}`],
    ["a Refresh header", "browser", typed("text/html", prose, { refresh: "600; url=/shop" })],
    ["a page that is only a frame", "browser", '<iframe src="/dot.png"></iframe>'],
    ["an unmet waitFor", "browser", prose, { waitFor: { selectors: ["h1"], required: false, timeoutMs: 1 } }],
    ["a met waitFor", "http", prose, { waitFor: { texts: ["reader"] } }],
    ["XPath", "browser", prose, { extract: { a: "//p" } }],
    ["a rule that finds nothing on a page with scripts", "browser", prose + script, { extract: { a: ".price" } }],
  ])("answers %s in %s mode", async (_name, mode, route, fields = {}) => {
    const task = await account.run({ url: serve(site, route), mode: "auto", ...fields });
    expect(task).toMatchObject({ status: "succeeded", mode, credits: mode === "http" ? 1 : 5 });
  });
});
