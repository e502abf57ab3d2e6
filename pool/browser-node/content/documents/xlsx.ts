import readExcelFile from "read-excel-file/node";
import { DOCUMENT_LIMITS } from "./limits.ts";
import type { Rendition } from "./rendition.ts";
import { repack } from "./repack.ts";

const ROW_OR_CELL = /<(?:\w+:)?(row|c)(?=[\s/>])([^<>]*)>/g;
const SHEET_END = /<\/(\w+:)?sheetData>/;
/** Excel keeps a time of day as a moment on its day zero. */
const DAY_ZERO = /^(1899-12-3[01]|1904-01-01) /;

const columnNumber = (letters: string): number =>
  [...letters].reduce((number, letter) => number * 26 + letter.charCodeAt(0) - 64, 0);

/**
 * The library fills the whole rectangle up to the last value, so one far cell could take all memory. This ends a
 * sheet before the row with which that rectangle outgrows `room`.
 */
function fitSheet(xml: string, room: number): { cells: number; cut?: string } {
  let [cells, width, rowNumber, rowStart] = [0, 1, 0, 0];
  for (const { 1: name, 2: attributes = "", index } of xml.matchAll(ROW_OR_CELL)) {
    const [, letters = "", digits] = /\br=["']([A-Z]*)(\d+)/.exec(attributes) ?? [];
    if (name === "row") [rowNumber, rowStart] = [Number(digits ?? rowNumber + 1), index];
    if (name === "row" || attributes.endsWith("/")) continue;
    width = Math.max(width, columnNumber(letters));
    const grown = Math.max(rowNumber, Number(digits ?? 0)) * width;
    if (grown > room) return { cells, cut: xml.slice(0, rowStart) + xml.slice(xml.search(SHEET_END)) };
    cells = grown;
  }
  return { cells };
}

function cellText(value: unknown): string {
  if (value instanceof Date) {
    const second = new Date(Math.round(value.getTime() / 1000) * 1000);
    const written = second.toJSON()?.replace("T", " ").replace(".000Z", "") ?? "";
    return DAY_ZERO.test(written) ? written.slice(11) : written.replace(" 00:00:00", "");
  }
  // Excel shows 15 digits, which hides the error of binary fractions.
  if (typeof value === "number") return String(Number.isInteger(value) ? value : Number(value.toPrecision(15)));
  return typeof value === "boolean" ? String(value).toUpperCase() : String(value ?? "");
}

export async function readXlsx(parts: Map<string, Buffer>): Promise<Rendition> {
  let room: number = DOCUMENT_LIMITS.cells;
  let isCut = false;
  for (const [name, part] of parts) {
    if (!part.includes("sheetData")) continue;
    const { cells, cut } = fitSheet(part.toString(), room);
    room -= cells;
    if (cut !== undefined) parts.set(name, Buffer.from(cut));
    isCut ||= cut !== undefined;
  }
  const sheets = (await readExcelFile(repack(parts)))
    .filter(({ data }) => data.length > 0)
    .map(({ sheet, data }) => ({ name: sheet, rows: data.map((row) => row.map(cellText)) }));
  const message = `Later rows were left out: a workbook may span ${DOCUMENT_LIMITS.cells} cells, with the empty ones between its values.`;
  return { sheets, warnings: isCut ? [{ code: "truncated", message }] : [] };
}
