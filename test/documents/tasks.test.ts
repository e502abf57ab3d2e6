import { gzipSync } from "node:zlib";
import { afterAll, describe, expect, test } from "vitest";
import {
  HEADING,
  makeDocx,
  makeXlsx,
  makeZip,
  paragraph,
} from "../../pool/browser-node/content/documents/testing/office.ts";
import { lines, makePdf } from "../../pool/browser-node/content/documents/testing/pdf.ts";
import { startSite } from "../support/index.ts";
import { useSharedStack } from "../support/shared-stack.ts";
import { tierOf } from "../support/tiers.ts";
import { download, redirect, requestsFor, serve, typed, WAYS } from "../tasks/fixtures.ts";

const PDF = makePdf([lines(72, 100, ["Calm sea."]), lines(72, 100, ["Rough sea."])], { info: "/Title (Tides)" });
const PDF_TEXT = "Calm sea.\n\nRough sea.";
const DOCX = makeDocx(paragraph("Tromsø", HEADING));
const CSV = "Port,Depth\nTromsø €,12\nHull,9\n";
const TABLE = "| Port | Depth |\n| --- | --- |\n| Tromsø € | 12 |\n| Hull | 9 |";
const RSS = '<rss version="2.0"><channel><title>Tromsø</title></channel></rss>';
const ATTACHED = { "content-disposition": "attachment; filename=a.bin" };

const stack = await useSharedStack();
const account = await stack.createAccount();
const site = await startSite();
afterAll(() => site.stop());

async function read(request) {
  const { error, result } = await account.run({ outputs: ["markdown"], ...request });
  expect(error).toBeNull();
  return result;
}

const FILES = [
  ["an inline PDF", typed("application/pdf", PDF), PDF_TEXT],
  ["a PDF called HTML", typed("text/html", gzipSync(PDF), { "content-encoding": "gzip" }), PDF_TEXT],
  ["an attached DOCX", typed("application/zip", DOCX, ATTACHED), "# Tromsø"],
  ["a CSV file called text", typed("text/plain", CSV), TABLE],
  ["a feed", typed("application/rss+xml", RSS), "# Tromsø"],
  ["a page called PDF", typed("application/pdf", "<html><h1>Sign in</h1>"), "# Sign in"],
  ["an attached PDF", typed("application/pdf", PDF, ATTACHED), PDF_TEXT],
  ["a PDF called text", typed("text/plain; charset=utf-8", PDF), PDF_TEXT],
  ["a PDF called Latin-1", typed("text/html; charset=iso-8859-1", PDF), PDF_TEXT],
  ["a DOCX called HTML", typed("text/html; charset=utf-8", DOCX), "# Tromsø"],
  ["an XLSX", typed("application/octet-stream", makeXlsx({ Sea: { A1: 1 } })), "## Sea\n\n| 1 |\n| --- |"],
  ["a CSV file in UTF-16", typed("text/csv", Buffer.from(`\uFEFF${CSV}`, "utf16le")), TABLE],
  ["UTF-16 called text", typed("text/plain", Buffer.from(`\uFEFF${CSV}`, "utf16le")), TABLE],
  ["a CSV file called HTML", typed("text/html", CSV), TABLE],
  ["a feed called HTML", typed("text/html", `<?xml version="1.0"?>\n${RSS}`), "# Tromsø"],
  ["a feed called text", typed("text/plain", RSS), "# Tromsø"],
  [
    "a feed in Latin-1",
    typed("text/xml", Buffer.from(`<?xml version="1.0" encoding="iso-8859-1"?>${RSS}`, "latin1")),
    "# Tromsø",
  ],
  [
    "a JSON feed",
    typed("application/json", '{"version":"https://jsonfeed.org/version/1","title":"Tromsø","items":[]}'),
    "# Tromsø",
  ],
  ["plain XML", typed("application/xml", "<a><b>1</b><b>2</b></a>"), "```\n<a><b>1</b><b>2</b></a>\n```"],
  ["an attached page", typed("text/html", "<h1>Saved</h1>", ATTACHED), "# Saved"],
];

for (const { name, way } of WAYS) {
  describe(`with ${name}`, tierOf(way.engine), () => {
    test.each(FILES)("%s is read from one request", async (_name, reply, markdown) => {
      const url = serve(site, reply);
      expect(await read({ ...way, url })).toMatchObject({ url, markdown, statusCode: 200, warnings: [] });
      expect(requestsFor(site, url)).toHaveLength(1);
    });

    test("a PDF behind a POST, a redirect and a cookie gives every output, and the POST is sent once", async () => {
      const file = serve(site, ({ headers }) => (headers.cookie === "pass=1" ? typed("application/pdf", PDF) : "No"));
      const url = serve(site, redirect(file, 307, { "set-cookie": "pass=1" }));
      const outputs = ["text", "meta", "links", "body"];
      const result = await read({ ...way, url, method: "POST", body: "a", outputs, document: { maxPages: 1 } });
      expect(result).toMatchObject({ url: file, title: "Tides", text: "Calm sea.", links: [], meta: { author: null } });
      expect(result.warnings.map(({ code }) => code)).toEqual(["truncated"]);
      expect((await download(result.body)).equals(PDF)).toBe(true);
      expect([url, file].map((sent) => requestsFor(site, sent).length)).toEqual([1, 1]);
    });

    test("an archive, and a PDF that is asked for as html, get a warning", async () => {
      const warnings = [{ code: "unreadable_content" }];
      const archive = serve(site, typed("application/zip", makeZip({ "a.txt": "a" })));
      expect(await read({ ...way, url: archive })).toMatchObject({ markdown: "", warnings });
      const url = serve(site, typed("application/pdf", PDF));
      expect(await read({ ...way, url, outputs: ["html"] })).toMatchObject({ warnings });
    });

    if (!way.engine) return;

    test("a form that answers with a PDF leads to it", async () => {
      const file = serve(site, typed("application/pdf", PDF));
      const url = serve(site, `<form method=post action="${file}"><button>Print</button></form>`);
      const result = await read({ ...way, url, actions: [{ type: "click", selector: "button" }] });
      expect(result).toMatchObject({ url: file, markdown: PDF_TEXT, headers: { "content-type": "application/pdf" } });
      expect(requestsFor(site, file)).toHaveLength(1);
    });

    test("a blank page that starts a download gives that file, and a page with words stays", async () => {
      const leave = `<script>location = "${serve(site, typed("application/pdf", PDF, ATTACHED))}"</script>`;
      expect(await read({ ...way, url: serve(site, leave) })).toMatchObject({ markdown: PDF_TEXT, warnings: [] });
      expect((await read({ ...way, url: serve(site, `<p>Thanks</p>${leave}`) })).markdown).toBe("Thanks");
    });

    test("actions read the document that the tab went to, until it is collected as a download", async () => {
      const go = (reply) => ({ type: "navigate", url: serve(site, reply) });
      const [markdown, text] = [{ type: "markdown" }, { type: "text" }];
      const actions = [go(typed("application/pdf", PDF)), text, go("<p>Page"), go(typed("text/csv", CSV)), markdown];
      const result = await read({ ...way, html: "<p>", actions: [...actions, { type: "downloads" }, text] });
      expect([1, 4, 6].map((at) => result.actions[at].value)).toEqual([PDF_TEXT, TABLE, "Page"]);
      expect(result.markdown).toBe("Page");
    });
  });
}

test("auto opens no browser for a document, nor for a page that a browser would only download", async () => {
  const feed = typed(
    "text/html",
    RSS.replace("</title>", "</title><item><description><![CDATA[<script></script>]]></description></item>"),
  );
  for (const reply of [typed("text/html", PDF), feed, typed("application/pdf", "<html><script></script>Sign in")]) {
    const result = await read({ mode: "auto", url: serve(site, reply) });
    expect([result.engine, result.markdown]).toEqual([null, expect.stringMatching(/Calm|Tromsø|Sign in/)]);
  }
});
