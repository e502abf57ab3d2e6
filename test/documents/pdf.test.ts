import { constants, deflateRawSync } from "node:zlib";
import { expect, test } from "vitest";
import { lines, makePdf, SCANNED_PAGE } from "../../pool/browser-node/content/documents/testing/pdf.ts";
import { read } from "./read.ts";

const LEFT = [
  "The harbour master keeps a record",
  "of every vessel that enters, and of",
  "the cargo that it carries, so that",
];
const RIGHT = ["the dues can be worked out when", "the quarter ends and the owners", "come to settle their accounts."];
const SENTENCE = [...LEFT, ...RIGHT].join(" ");
const numbered = (count) => makePdf(Array.from({ length: count }, (_, at) => lines(72, 72, [`Page ${at + 1}`])));
const warned = (code, words) => [{ code, message: expect.stringContaining(words) }];

test("type and spacing give headings, paragraphs, lists, code and a table", async () => {
  const row = (y, cells, font) => cells.map((text, at) => ({ text, x: 72 + 120 * at, y, font }));
  const page = [
    { text: "Harbour report", x: 72, y: 100, size: 22 },
    { text: "Arrivals", x: 72, y: 140, size: 15 },
    ...lines(72, 160, [
      "The deep-water berth is open to all the inter-",
      "national lines, and a second, larger deep-",
      "water berth follows.",
    ]),
    ...lines(72, 208, ["Dues rise by *two* per cent."]),
    { text: "What to bring", x: 72, y: 240, font: "bold" },
    ...lines(72, 260, ["• Rope", "• Charts"]),
    ...lines(90, 284, ["1. Coastal", "2. Ocean"]),
    ...lines(72, 330, ["if tide:"], { font: "code" }),
    ...lines(96, 342, ["sail()"], { font: "code" }),
    ...row(380, ["Port", "Depth", "Note"], "bold"),
    ...row(398, ["Dover", "12.5", "Narrow at"]),
    { text: "low water", x: 312, y: 410 },
    ...row(428, ["Hull", "", "a|b"]),
  ];
  const { blocks, title, text, warnings } = await read(makePdf([page]));
  expect(blocks).toEqual([
    "# Harbour report",
    "## Arrivals",
    "The deep-water berth is open to all the international lines, and a second, larger deep-water berth follows.",
    "Dues rise by \\*two\\* per cent.",
    "### What to bring",
    "- Rope\n- Charts\n  1. Coastal\n  2. Ocean",
    "```\nif tide:\n    sail()\n```",
    "| Port | Depth | Note |\n| --- | --- | --- |\n| Dover | 12.5 | Narrow at low water |\n| Hull |  | a\\|b |",
  ]);
  expect([title, warnings]).toEqual(["Harbour report", []]);
  expect(text).toContain("Dues rise by *two* per cent.");
});

test.each([
  ["column by column", (left, right) => [...left, ...right]],
  ["right column first", (left, right) => [...right, ...left]],
  ["across both", (left, right) => left.flatMap((line, at) => [line, right[at]])],
])("two columns that are drawn %s are read one after the other", async (_name, arrange) => {
  const title = { text: "A title that runs across both of the columns", x: 72, y: 100, size: 20 };
  const pdf = makePdf([[title, ...arrange(lines(72, 140, LEFT), lines(320, 140, RIGHT))]]);
  expect((await read(pdf)).blocks).toEqual([`# ${title.text}`, SENTENCE]);
});

test("a sentence runs on past a footnote, a page number, a running header and a stamp", async () => {
  const furniture = (page) => [
    { text: "Harbour Board", x: 72, y: 40, size: 8 },
    { text: `Annual report, sheet ${page} of 2`, x: 280, y: 760, size: 8 },
  ];
  const footnote = { text: "Tolls are extra.", x: 72, y: 700, size: 8 };
  const pdf = makePdf([
    [...furniture(1), ...lines(72, 640, LEFT), footnote],
    [...furniture(2), ...lines(72, 100, RIGHT)],
  ]);
  expect((await read(pdf)).blocks).toEqual([SENTENCE, footnote.text]);
  const stamped =
    "BT /regular 10 Tf 72 700 Td (Level text on the page) Tj ET BT /regular 40 Tf .7 .7 -.7 .7 60 650 Tm (DRAFT) Tj ET";
  expect((await read(makePdf([stamped]))).blocks).toEqual(["Level text on the page", "DRAFT"]);
});

test("a page that is set sideways is read, and an exponent stays apart from its number", async () => {
  const sideways =
    "0 1 -1 0 612 0 cm BT /regular 10 Tf 72 500 Td (Up to 10) Tj /regular 7 Tf 4 Ts (6) Tj /regular 10 Tf 0 Ts ( tons) Tj ET";
  expect((await read(makePdf([sideways]))).markdown).toBe("Up to 10⁶ tons");
});

test("it has its title, properties, links and filled fields", async () => {
  const pdf = makePdf([lines(72, 100, ["See tables for more.", "", "", "Master:"])], {
    info: "/Title (Tides) /Author (Ann Lee) /CreationDate (D:20240301120000+01'00')",
    annotations: `<</Subtype/Link/Rect[90 688 120 702]/A<</S/URI/URI(https://tides.test/)>>>>
      <</Subtype/Widget/FT/Tx/T(master)/V(Bo Ek)/Rect[110 653 200 667]>>`,
  });
  expect(await read(pdf)).toMatchObject({
    title: "Tides",
    markdown: "See [tables](https://tides.test/) for more.\n\nMaster: Bo Ek",
    links: [{ url: "https://tides.test/", text: "tables" }],
    meta: { author: "Ann Lee", publishedAt: "2024-03-01T11:00:00.000Z", description: null },
  });
  expect((await read(pdf, { markdown: { links: false, mainContent: true } })).blocks[0]).toBe("See tables for more.");
});

test("reading stops at maxPages, at 1,000 pages by default, and when time runs short", async () => {
  expect(await read(numbered(3), { document: { maxPages: 2 } })).toMatchObject({
    markdown: "Page 1\n\nPage 2",
    warnings: warned("truncated", "first 2 of 3 pages"),
  });
  expect((await read(numbered(3), { document: { maxPages: 3 } })).warnings).toEqual([]);
  expect((await read(numbered(1001))).warnings).toEqual(warned("truncated", "first 1000 of 1001"));
  expect(await read(numbered(21), { remainingMs: 0 })).toMatchObject({
    markdown: expect.stringMatching(/Page 20$/),
    warnings: warned("truncated", "timeoutMs"),
  });
});

test("a scan is named, and a blank page is not", async () => {
  expect(await read(makePdf([SCANNED_PAGE]))).toMatchObject({
    markdown: "",
    warnings: warned("no_text_layer", "scan"),
  });
  expect(await read(makePdf([lines(72, 100, ["Typed"]), "", SCANNED_PAGE]))).toMatchObject({
    markdown: "Typed",
    warnings: warned("no_text_layer", "on page 3:"),
  });
});

test.each([
  ["encrypted", makePdf([lines(72, 100, ["Secret"])], { isEncrypted: true })],
  ["damaged", numbered(1).subarray(0, 120)],
])("a PDF that is %s says so", async (cause, pdf) => {
  expect(await read(pdf)).toMatchObject({ markdown: "", text: "", warnings: warned("unreadable_content", cause) });
});

test("text in a font whose character map is missing does not vanish silently", async () => {
  const { warnings } = await read(makePdf(["BT /chinese 10 Tf 72 700 Td <4e2d6587> Tj ET"]));
  expect(warnings).toEqual(warned("unreadable_content", "character map"));
});

test("a page that unpacks to gigabytes is refused, and the next file is read", async () => {
  const spaces = deflateRawSync(Buffer.alloc(2 ** 24, " "), { finishFlush: constants.Z_FULL_FLUSH });
  const stream = Buffer.concat([Buffer.of(0x78, 0x9c), ...Array(128).fill(spaces)]);
  await expect(read(makePdf([stream]))).rejects.toMatchObject({ code: "result_too_large" });
  expect((await read(numbered(1))).text).toBe("Page 1");
});
