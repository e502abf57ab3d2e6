import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { webUrlSchema } from "../../../protocol/common.ts";
import { readList } from "./read.ts";
import { ListError, type ListOptions } from "./types.ts";
import { readUrl } from "./urls.ts";

const A = "https://a.example/one";
const B = "https://b.example/two";
const MAP = "https://maps.example/@1.5,2.5,3z";

const read = (content: string | Uint8Array, options?: ListOptions) => readList(Buffer.from(content), options);
function urls(content: string | Uint8Array, options?: ListOptions) {
  const { entries, problems } = read(content, options);
  expect(problems).toEqual([]);
  return entries.map((entry) => entry.fields.url);
}

const utf32 = (text: string) =>
  Buffer.from(new Uint32Array([...text].map((one) => one.codePointAt(0) as number)).buffer);
const ENCODERS = {
  utf8: (text) => Buffer.from(text),
  "utf8 with a mark": (text) => Buffer.from(`\ufeff${text}`),
  utf16le: (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  "utf16le without a mark": (text) => Buffer.from(text, "utf16le"),
  utf16be: (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  utf32: (text) => utf32(`\ufeff${text}`),
};

describe("a URL as typed", () => {
  it.each([
    ["example.com", "https://example.com/"],
    [" WWW.Example.com/A?b=1 ", "https://www.example.com/A?b=1"],
    ["example.com:8443/x", "https://example.com:8443/x"],
    ["//example.com", "https://example.com/"],
    ["localhost:3000", "http://localhost:3000/"],
    ["[::1]:8080/x", "http://[::1]:8080/x"],
    ["münchen.example", "https://xn--mnchen-3ya.example/"],
    [`<${A}>\u200b`, A],
    [`=HYPERLINK("${A}","Shop")`, A],
  ])("%s is %s", (typed, url) => expect(readUrl(typed)).toEqual({ url }));

  it.each([
    "shop",
    "12.50",
    "me@example.com",
    "ftp://a.example",
    "javascript:1",
    "https//a.example",
    "https://",
    "https://https://a.example",
    "https://a.example,x",
    `${A} Shop`,
    `${A}\x1b`,
  ])("%j is refused", (typed) => expect(readUrl(typed).problem).toBeTruthy());

  it("is quoted without its password", () => {
    expect(readUrl("ftp://me:hunter2@a.example").problem).toContain("me:***@");
  });
});

describe("lists as people save them", () => {
  it.each([
    ["comments and blank rows", `# shops, "old\n\n${A}  # best\n // later\n \n${B}`],
    ["old Mac line ends", `${A}\r${B}\r`],
    ["a title", `Shops to visit, 2026\n\n${A}\n${B}\n`],
    ["bullets in a code fence", `\`\`\`\n- ${A}\n2. ${B}\n\`\`\`\n`],
    ["one quoted column", `"URL"\n"${A}"\n"${B}"\n`],
    [
      "a title above a header",
      `Shops;;\nExported from ${B};;\n;;\nName;Website;Price\nA, Inc;${A};1,50\nB;b.example/two;2\n`,
    ],
    ["a header in another language", `Nom,Lien\nA,${A}\nB,${B}\n`],
    ["a sep line", `sep=|\nid|link\n1|${A}\n2|${B}\n`],
    ["tabs, with empty and missing cells", `\t${A}\tx\nB\t${B}\n`],
    ["no header", `${A},First shop\n${B},Second shop\n`],
    ["padding", `${A},,\n,,\n${B},,\n`],
    ["a cell of two lines", `note,url\n"one\n# two",${A}\n5" disk,${B}\n`],
    ["other columns that look like URLs", `file,page\nreport.pdf,${A}\nnotes.txt,${B}\n`],
    ["an image column", `image,Website\n${B}.png,a.example/one\n${A}.png,b.example/two\n`],
    ["two files joined", `\ufeffid,url\n1,${A}\n\ufeffid,url\n2,${B}\n`],
    ["JSON Lines", `{"URL":"${A}","title":"A"}\n\n"b.example\\/two"\n`],
    ["a JSON array", `[\n  // shops\n  "${A}",\n  {"link": "${B}"},\n]`],
    ["a wrapped JSON array", `{"name": "shops", "urls": ["${A}", "${B}"]}`],
  ])("%s", (_, text) => expect(urls(text)).toEqual([A, B]));

  it.each([
    [`${A}\n${MAP}\n`, {}],
    [`url\n${A}\n${MAP}\n`, { name: "list.csv" }],
    [`id,url\n1,${A}\n2,"${MAP}"\n`, {}],
    [`id;url\n1;${A}\n2;${MAP}\n`, {}],
    [`1;${A}\n2;${MAP}\n`, {}],
  ])("keeps the commas of a URL in %j", (text, options) => expect(urls(text, options)).toEqual([A, MAP]));

  it("keeps a task's own fields, and says which it ignores", () => {
    const { entries, notes } = read(`\n{"url":"${A}","mode":"http","title":"A"}\n{"html":"<p>"}`);
    expect(entries).toEqual([
      { line: 2, fields: { url: A, mode: "http" } },
      { line: 3, fields: { html: "<p>" } },
    ]);
    expect(notes).toEqual([expect.stringContaining('"title"')]);
  });

  it("reads a legacy code page when no URL depends on it", () => {
    expect(urls(Buffer.from(`name,url\nCafé,${A}\n`, "latin1"))).toEqual([A]);
  });
});

describe("a bad row is named by its line", () => {
  it.each([
    [`${A}\n\nnot a url\n${B}`, 3, "is not a URL"],
    [`htp://a.example\n${B}`, 1, "not an http"],
    [`example,com\n${A}\n${B}`, 1, "is not a URL"],
    [`url\noops\n${B}`, 2, "is not a URL"],
    [`note,url\n"a\nb",${A}\nTotal,\n`, 4, "no URL in column 2"],
    [`id,url\n1,${A}\n2,${MAP}\n`, 3, "Put quotes"],
    [`${A},First shop\n${B},Second shop\n${MAP},Third shop\n`, 3, "Put quotes"],
    [`url,note\n${A},"open\n${B},"shut"\n`, 2, "quote"],
    [`rank,url\n1,${A}\n#2,${B}\n`, 3, "ambiguous"],
    [`{"url":"${A}"}\n{"url":\n`, 2, "not valid JSON"],
    [`{"url":"${A}","output":["pdf"]}`, 1, "Write outputs"],
    [`[\n"${A}",\n7\n]`, 3, "expected a URL"],
  ])("%j", (text, line, words) => {
    expect(read(text).problems).toEqual([{ line, message: expect.stringContaining(words) }]);
  });
});

describe("an ambiguous file stops, and an option settles it", () => {
  it.each([
    [`${A},x\n${B},y\n`, /Line 1.*--delimiter/, { delimiter: "," }, [A, B]],
    [`${MAP}\n`, /Line 1.*--delimiter none/, { delimiter: "none" }, [MAP]],
    [`${A}\n${A},${B}\n${B}`, /Line 2.*ambiguous/, { delimiter: "none" }, [A, `${A},${B}`, B]],
    [`from,to\n${A},${B}\n`, /"from".*"to".*--column/, { column: "TO" }, [B]],
    [`${A}\t${B}\n`, /--column/, { column: "2" }, [B]],
    [Buffer.from(`${A}\n${B}é`, "latin1"), /Line 2.*--encoding/, { encoding: "cp1252" }, [A, `${B}%C3%A9`]],
  ])("%j", (content, message, options, expected) => {
    expect(() => read(content)).toThrow(message);
    expect(urls(content, options)).toEqual(expected);
  });

  it.each([
    ["PK\x03\x04workbook", /Save it as CSV/],
    [`[\n"${A}"\n"${B}"]`, /Line 3 is not valid JSON/],
    [`id,url\n1,${A}\n"2,${B}\n`, /line 3/],
    ["[".repeat(100_000), /nested too deeply/],
  ])("and a broken one says why (%#)", (text, message) => expect(() => read(text)).toThrow(message));
});

describe("generated lists", () => {
  const url = fc
    .tuple(fc.stringMatching(/^[a-z]{1,8}\.example$/), fc.stringMatching(/^[a-z0-9,;|=&/é-]{0,12}[a-z]$/), fc.boolean())
    .map(([host, path, isBare]) => ({
      typed: `${isBare ? "" : "https://"}${host}/${path}`,
      href: new URL(`https://${host}/${path}`).href,
    }));
  const remark = fc.stringMatching(/^[A-Z][a-zü ,;|"\n]{0,10} [a-z]$/);
  const saved = fc.record({
    rows: fc.array(fc.record({ url, remark, gap: fc.constantFrom("", "", "\n", "# a note\n") }), {
      minLength: 1,
      maxLength: 8,
    }),
    format: fc.constantFrom(",", ";", "\t", "|", "text", "jsonl", "json"),
    encode: fc.constantFrom(...Object.values(ENCODERS)),
    ending: fc.constantFrom("\n", "\r\n", "\r"),
    title: fc.constantFrom("", "My list\n"),
    hasHeader: fc.boolean(),
    urlFirst: fc.boolean(),
  });

  function write({ rows, format, title, hasHeader, urlFirst }) {
    const quote = (cell) => (cell.includes(format) || /["\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);
    const row = (...cells) => (urlFirst ? cells : cells.reverse()).map(quote).join(format);
    const [head, line, foot = ""] = {
      text: [title + (hasHeader ? "URL\n" : ""), ({ url }) => url.typed],
      jsonl: ["", ({ url, remark }) => JSON.stringify({ url: url.typed, remark })],
      json: ["[\n", ({ url }) => `${JSON.stringify(url.typed)},`, "]"],
    }[format] ?? [title + (hasHeader ? `${row("URL", "Remark")}\n` : ""), ({ url, remark }) => row(url.typed, remark)];
    let text = head;
    const entries = rows.map((one) => {
      text += one.gap;
      const entry = { line: text.split("\n").length, fields: { url: one.url.href } };
      text += `${line(one)}\n`;
      return entry;
    });
    return { text: text + foot, entries };
  }

  it("give back their URLs and lines; only a file without a header may be called ambiguous", () => {
    const property = fc.property(saved, (file) => {
      const { text, entries } = write(file);
      const bytes = file.encode(text.replaceAll("\n", file.ending));
      try {
        expect(readList(bytes), text).toMatchObject({ entries, problems: [] });
      } catch (error) {
        if (!(error instanceof ListError) || file.hasHeader || file.format.startsWith("json")) throw error;
        expect(error.message).toContain("ambiguous");
        expect(readList(bytes, { delimiter: file.format === "text" ? "none" : file.format }).entries).toEqual(entries);
      }
    });
    fc.assert(property, { seed: 20_260_101, numRuns: 3000 });
  });

  it("of any bytes give valid URLs or a ListError", () => {
    const pieces = [
      A,
      MAP,
      "url",
      "sep=",
      ",",
      ";",
      "\t",
      "|",
      '"',
      "\n",
      "\r",
      "#",
      "[",
      "]",
      "{",
      "}",
      '"url":',
      "\\",
      " ",
      "\0",
      "é",
    ];
    const soup = fc.array(fc.constantFrom(...pieces), { maxLength: 30 }).map((parts) => parts.join(""));
    const bytes = fc.oneof(
      fc.uint8Array({ maxLength: 200 }),
      fc.tuple(soup, fc.constantFrom("utf8", "latin1", "utf16le")).map(([text, as]) => Buffer.from(text, as)),
    );
    const options = fc.record(
      { column: fc.constantFrom("url", "2"), delimiter: fc.constantFrom(",", " ", "none") },
      { requiredKeys: [] },
    );
    const property = fc.property(bytes, fc.oneof(fc.constant({}), options), (content, given) => {
      try {
        for (const { line, fields } of readList(content, given).entries) {
          expect(line).toBeGreaterThan(0);
          expect(webUrlSchema.safeParse(fields.url).success).toBe(true);
        }
      } catch (error) {
        if (!(error instanceof ListError)) throw error;
      }
    });
    fc.assert(property, { seed: 20_260_102, numRuns: 5000 });
  });
});
