import { zipSync } from "fflate";

const SCHEMAS = "http://schemas.openxmlformats.org";
const RELATIONS = `${SCHEMAS}/officeDocument/2006/relationships`;
const WORD = `xmlns:w="${SCHEMAS}/wordprocessingml/2006/main" xmlns:r="${RELATIONS}"`;
const EXCEL = `xmlns="${SCHEMAS}/spreadsheetml/2006/main" xmlns:r="${RELATIONS}"`;

export const makeZip = (files: Record<string, string>): Buffer =>
  Buffer.from(zipSync(Object.fromEntries(Object.entries(files).map(([name, text]) => [name, Buffer.from(text)]))));

function relations(targets: [type: string, target: string][]): string {
  const written = targets.map(
    ([type, target], at) => `<Relationship Id="r${at}" Type="${RELATIONS}/${type}" Target="${target}"/>`,
  );
  return `<Relationships xmlns="${SCHEMAS}/package/2006/relationships">${written.join("")}</Relationships>`;
}

export const paragraph = (text: string, properties = ""): string =>
  `<w:p><w:pPr>${properties}</w:pPr><w:r><w:t>${text}</w:t></w:r></w:p>`;
export const HEADING = '<w:pStyle w:val="Heading1"/>';
export const BULLETED = '<w:numPr><w:ilvl w:val="0"/><w:numId w:val="1"/></w:numPr>';

/** In `body`, the relation `r0` is a link to https://tides.test/. */
export const makeDocx = (body: string, properties = ""): Buffer =>
  makeZip({
    "word/document.xml": `<w:document ${WORD}><w:body>${body}</w:body></w:document>`,
    "word/_rels/document.xml.rels": relations([["hyperlink", "https://tides.test/"]]),
    "word/numbering.xml": `<w:numbering ${WORD}><w:abstractNum w:abstractNumId="0"><w:lvl w:ilvl="0"><w:numFmt w:val="bullet"/></w:lvl></w:abstractNum><w:num w:numId="1"><w:abstractNumId w:val="0"/></w:num></w:numbering>`,
    "docProps/core.xml": `<cp:coreProperties>${properties}</cp:coreProperties>`,
  });

/** A number, a text, or a number with the style of a date (1) or a time (2). */
type Cell = number | string | [value: number, style: 1 | 2];

function cell(address: string, value: Cell): string {
  if (typeof value === "string") return `<c r="${address}" t="inlineStr"><is><t>${value}</t></is></c>`;
  const [number, style = 0] = [value].flat();
  return `<c r="${address}" s="${style}"><v>${number}</v></c>`;
}

/** Each sheet maps addresses to values, row by row. All declare the largest range that there is. */
export function makeXlsx(sheets: Record<string, Record<string, Cell>>): Buffer {
  const names = Object.keys(sheets);
  const parts = Object.values(sheets).map((cells, at) => {
    const rows = [...Map.groupBy(Object.entries(cells), ([address]) => address.replace(/\D+/, ""))].map(
      ([row, entries]) => `<row r="${row}">${entries.map((entry) => cell(...entry)).join("")}</row>`,
    );
    const xml = `<worksheet ${EXCEL}><dimension ref="A1:XFD1048576"/><sheetData>${rows.join("")}</sheetData></worksheet>`;
    return [`xl/worksheets/sheet${at}.xml`, xml];
  });
  const listed = names.map((name, at) => `<sheet name="${name}" sheetId="${at + 1}" r:id="r${at}"/>`);
  return makeZip({
    "xl/workbook.xml": `<workbook ${EXCEL}><sheets>${listed.join("")}</sheets></workbook>`,
    "xl/_rels/workbook.xml.rels": relations(names.map((_, at) => ["worksheet", `worksheets/sheet${at}.xml`])),
    "xl/styles.xml": `<styleSheet ${EXCEL}><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="20"/></cellXfs></styleSheet>`,
    ...Object.fromEntries(parts),
  });
}
