import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { DOCUMENT_LIMITS } from "../../pool/browser-node/content/documents/limits.ts";
import {
  BULLETED,
  HEADING,
  makeDocx,
  makeXlsx,
  makeZip,
  paragraph,
} from "../../pool/browser-node/content/documents/testing/office.ts";
import { lines, makePdf } from "../../pool/browser-node/content/documents/testing/pdf.ts";
import { read } from "./read.ts";

const warned = (code, words) => [{ code, message: expect.stringContaining(words) }];
const TABLE = "| Port | Depth |\n| --- | --- |\n| Tromsø | 12 |\n| Hull | 9 |";
const CSV = "Port,Depth\nTromsø,12\nHull,9\n";
const rss = (items) => `<?xml version="1.0"?><rss version="2.0"><channel><title>Tides</title>${items}</channel></rss>`;

describe("a DOCX", () => {
  test("keeps its headings, lists, tables, links and properties", async () => {
    const row = (cells) => `<w:tr>${cells.map((text) => `<w:tc>${paragraph(text)}</w:tc>`).join("")}</w:tr>`;
    const body = [
      paragraph("Ports", HEADING),
      paragraph("Rope", BULLETED),
      paragraph("&lt;b&gt;", BULLETED),
      `<w:tbl>${[
        ["Port", "Depth"],
        ["Tromsø", "12"],
        ["Hull", "9"],
      ]
        .map(row)
        .join("")}</w:tbl>`,
      '<w:p><w:hyperlink r:id="r0"><w:r><w:t>Tables</w:t></w:r></w:hyperlink></w:p>',
    ];
    const docx = makeDocx(body.join(""), "<dc:creator>Ann &amp; Bo</dc:creator>");
    expect(await read(docx)).toMatchObject({
      blocks: ["# Ports", "- Rope\n- \\<b>", TABLE, "[Tables](https://tides.test/)"],
      title: "Ports",
      links: [{ url: "https://tides.test/", text: "Tables" }],
      meta: { author: "Ann & Bo" },
      warnings: [],
    });
    expect((await read(docx, { markdown: { include: ["table"] } })).markdown).toBe(TABLE);
  });

  test("ends with the paragraph that passes the limit of elements", async () => {
    const long = paragraph("Long", "<w:keepNext/>".repeat(DOCUMENT_LIMITS.docxElements));
    const docx = makeDocx(`<w:tbl><w:tr><w:tc>${long}</w:tc></w:tr></w:tbl>${paragraph("Late")}`);
    expect(await read(docx)).toMatchObject({ text: "Long", warnings: warned("truncated", "200000") });
  });

  test("is refused if it unpacks past the limit, even if it declares less", async () => {
    const bomb = makeZip({ "word/document.xml": " ".repeat(DOCUMENT_LIMITS.docxBytes + 1) });
    await expect(read(bomb)).rejects.toMatchObject({
      code: "result_too_large",
      message: expect.stringContaining("32 MiB"),
    });
    bomb.writeUInt32LE(1000, bomb.lastIndexOf("PK\x01\x02") + 24);
    expect((await read(bomb)).warnings).toEqual(warned("unreadable_content", "too many bytes"));
  });
});

describe("an XLSX", () => {
  test("gives each sheet with its name, dates and times, whatever range it declares", async () => {
    const xlsx = makeXlsx({
      Tides: { B2: "Spring", B4: "Day", C4: "At", D4: "m|s", B5: [45352, 1], C5: [0.75, 2], D5: 0.1 + 0.2 },
      Empty: {},
      Ports: { A1: "Port", B1: "Depth", A2: "Tromsø", B2: 12, A3: "Hull", B3: 9 },
    });
    const { blocks, text, warnings } = await read(xlsx);
    const tides = "| Day | At | m\\|s |\n| --- | --- | --- |\n| 2024-03-01 | 18:00:00 | 0.3 |";
    expect([blocks, warnings]).toEqual([["## Tides", "Spring", tides, "## Ports", TABLE], []]);
    expect(text).toContain("Ports\nPort\tDepth\nTromsø\t12");
  });

  test("ends before a cell that lies too far off", async () => {
    expect(await read(makeXlsx({ Far: { A1: "near", B1: 1, XFD1048576: "far" }, Next: { A1: "too" } }))).toMatchObject({
      text: "Far\nnear\t1\n\nNext\ntoo",
      warnings: warned("truncated", "1000000 cells"),
    });
  });
});

describe("a CSV file", () => {
  test.each([
    ["commas", CSV],
    ["semicolons, a mark and CRLF", `\uFEFF${CSV.replaceAll(",", ";").replaceAll("\n", "\r\n")}`],
    ["tabs in UTF-16", Buffer.from(`\uFEFF${CSV.replaceAll(",", "\t")}`, "utf16le")],
    ["UTF-16 without a mark", Buffer.from(CSV, "utf16le").swap16()],
    ["windows-1252", Buffer.from(CSV, "latin1")],
    ["a line that names the delimiter", `sep=;\n${CSV.replaceAll(",", ";")}`],
    ["quotes and empty lines", '"Port", "Depth"\n\n"Tromsø", 12\n,\n"Hull", 9'],
  ])("with %s is a table", async (_name, csv) => {
    expect(await read(csv, { type: "text/csv" })).toMatchObject({ markdown: TABLE, warnings: [] });
  });

  test("keeps ragged rows, decimal commas and what Markdown would take for marks", async () => {
    const csv = 'Name;Price\n"a;""b""\nc";1,5\n<i>|*x*;2,5;extra\n5" nail';
    expect(await read(csv, { type: "text/csv" })).toMatchObject({
      text: csv,
      markdown: [
        "| Name | Price |  |",
        "| --- | --- | --- |",
        '| a;"b"<br>c | 1,5 |  |',
        "| \\<i>\\|\\*x\\* | 2,5 | extra |",
        '| 5" nail |  |  |',
      ].join("\n"),
    });
  });

  test("says where it ends early", async () => {
    const open = await read(`${CSV}"Cork,3\n`, { type: "text/csv" });
    expect(open).toMatchObject({ markdown: TABLE, warnings: warned("truncated", "never closed") });
    const wide = await read(`a${",".repeat(99_999)}\n${"b\n".repeat(20)}`, { type: "text/csv" });
    expect(wide.warnings).toEqual(warned("truncated", "first 10 rows"));
  });
});

describe("a feed", () => {
  const html = "&lt;h1&gt;Now&lt;/h1&gt;&lt;p&gt;See &lt;a href='map'&gt;it&lt;/a&gt;&lt;div hidden&gt;";
  const item = `<title>High &amp; dry</title><link>https://tides.test/1/</link><description>${html}</description>`;
  const next = "<item><title>Low</title><link>/2</link></item>";
  const dublinCore = 'xmlns:dc="http://purl.org/dc/elements/1.1/"';
  const feeds = {
    RSS: rss(
      `<item>${item}<pubDate>Fri, 01 Mar 2024 12:00:00 GMT</pubDate><author>a@b.test (Ann)</author></item>${next}`,
    ),
    RDF: `<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="http://purl.org/rss/1.0/" ${dublinCore}>
      <channel><title>Tides</title></channel><item>${item}<dc:date>2024-03-01</dc:date><dc:creator>Ann</dc:creator></item>${next}</rdf:RDF>`,
    Atom: `<!-- made --><feed xmlns="http://www.w3.org/2005/Atom"><title>Tides</title><entry><title type="html">High &amp;amp; dry</title>
      <link rel="edit" href="/edit"/><link href="https://tides.test/1/"/><updated>2024-03-01T12:00:00Z</updated>
      <author><name>Ann</name></author><content type="html">${html}</content></entry><entry><title>Low</title><link href="/2"/></entry></feed>`,
    JSON: JSON.stringify({
      version: "https://jsonfeed.org/version/1.1",
      title: "Tides",
      items: [
        {
          ...{ id: "1", title: "High & dry", url: "https://tides.test/1/", authors: [{ name: "Ann" }] },
          date_published: "2024-03-01T12:00:00Z",
          content_html: html.replaceAll("&lt;", "<").replaceAll("&gt;", ">"),
        },
        { id: "2", title: "Low", url: "/2" },
      ],
    }),
  };

  test.each(Object.entries(feeds))("in %s gives titled, linked entries", async (_name, feed) => {
    expect(await read(feed)).toMatchObject({
      title: "Tides",
      blocks: [
        "# Tides",
        "## [High & dry](https://tides.test/1/)",
        "2024-03-01 · Ann",
        "### Now",
        "See [it](https://tides.test/1/map)",
        "## [Low](https://site.test/2)",
      ],
      warnings: [],
    });
  });

  test("is still XML to extract, and follows the options of Markdown", async () => {
    const feed = rss(
      "<item><title>A</title><link>/a</link><description><![CDATA[<img src=b.png>B]]></description></item>",
    );
    const options = { type: "text/xml", extract: { link: "item link" }, markdown: { links: false, images: false } };
    expect(await read(feed, options)).toMatchObject({ extract: { link: "/a" }, markdown: "# Tides\n\n## A\n\nB" });
  });

  test("has a limit to its entries", async () => {
    const { links, warnings } = await read(
      rss(Array.from({ length: 2001 }, (_, at) => `<item><link>/${at}</link></item>`).join("")),
    );
    expect([links.length, warnings]).toEqual([2000, warned("truncated", "2000")]);
  });

  test("that breaks off still gives its words", async () => {
    const { text } = await read(
      '<rss version="2.0"><channel><item><title>Early</title></item><item><title><![CDATA[La',
    );
    expect(text).toContain("Early");
  });
});

describe("whatever the label says", () => {
  const files = [
    [makePdf([lines(72, 100, ["Calm"])]), "Calm"],
    [Buffer.concat([Buffer.from("Notice: x\n"), makePdf([lines(72, 100, ["Calm"])])]), "Calm"],
    [makeDocx(paragraph("Calm")), "Calm"],
    [makeXlsx({ Sea: { A1: "Calm" } }), "## Sea\n\n| Calm |\n| --- |"],
    [CSV, TABLE],
    [rss(""), "# Tides"],
  ];

  test.each(["", "application/octet-stream", "text/html", "text/plain", "application/zip", "application/pdf"])(
    "a document is known by its bytes: %j",
    async (type) => {
      for (const [bytes, markdown] of files) expect((await read(bytes, { type })).markdown).toBe(markdown);
    },
  );

  test.each(["application/pdf", "application/octet-stream", "text/csv"])("a page or a text is no %s", async (type) => {
    const page = await read("<!doctype html><h1>Sign in, please</h1>", { type, path: "/a.csv" });
    expect(page).toMatchObject({ markdown: "# Sign in, please", warnings: [] });
    expect((await read('{"error": "gone", "a": 1}', { type })).markdown).toBe('```\n{"error": "gone", "a": 1}\n```');
  });

  test.each([
    "Dear Ann,\nthank you, and goodbye.\nYours, Bo",
    "Roses are red, violets are blue\nSugar is sweet, and so are you\nThe sea is wide, the sky is too",
    "2024-03-01 12:00:00,123 INFO up\n2024-03-01 12:00:01,456 INFO down\n2024-03-01 12:00:02,789 INFO up",
    "int a;\nint b;\nint c;",
    "%PDF-1.4 is how such a file starts",
  ])("plain text stays as it is: %j", async (text) => {
    expect(await read(text, { type: "text/plain" })).toMatchObject({ text, markdown: `\`\`\`\n${text}\n\`\`\`` });
  });

  test.each([
    ["ZIP archive", makeZip({ "a.txt": "a" })],
    ["damaged", makeDocx(paragraph("Calm")).subarray(0, 200)],
    ["damaged", makeZip({ "xl/workbook.xml": "<" })],
    ["compressed archive", gzipSync("a")],
    ["image", Buffer.from("89504e470d0a1a0a", "hex")],
    ["encrypted", Buffer.concat([Buffer.from("d0cf11e0a1b11ae1", "hex"), Buffer.from("EncryptedPackage", "utf16le")])],
    ["binary file", Buffer.of(1, 0, 2, 200)],
  ])("what has no text says why: %s", async (cause, bytes) => {
    expect(await read(bytes)).toMatchObject({ markdown: "", text: "", warnings: warned("unreadable_content", cause) });
  });
});
