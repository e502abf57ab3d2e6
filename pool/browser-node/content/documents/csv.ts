import { parse } from "csv-parse/sync";
import { DELIMITER_LINE, delimiterOf } from "./delimiters.ts";
import { DOCUMENT_LIMITS } from "./limits.ts";
import type { Rendition } from "./rendition.ts";

const FULL = new Error("The table is full");

export function readCsv(text: string): Rendition {
  const rows: string[][] = [];
  let width = 0;
  const keep = (row: string[]): null => {
    width = Math.max(width, row.length);
    if ((rows.length + 1) * width > DOCUMENT_LIMITS.cells) throw FULL;
    rows.push(row);
    return null;
  };
  const options = {
    delimiter: delimiterOf(text) ?? ",",
    record_delimiter: ["\r\n", "\n", "\r"],
    relax_column_count: true,
    relax_quotes: true,
    skip_empty_lines: true,
    on_record: keep,
  };
  const source = text.replace(DELIMITER_LINE, "");
  const sheets = [{ rows }];
  try {
    // A tab is a delimiter here, and no space to be trimmed.
    parse(source, { ...options, ltrim: options.delimiter !== "\t" });
    return { sheets };
  } catch (error) {
    if (error === FULL) {
      const message = `Only the first ${rows.length} rows were read: a table may have ${DOCUMENT_LIMITS.cells} cells.`;
      return { sheets, warnings: [{ code: "truncated", message }] };
    }
    if ((error as { code?: string }).code !== "CSV_QUOTE_NOT_CLOSED") throw error;
    const message = `Only the first ${rows.length} rows were read: the next opens a quote that is never closed. The output text has all of the file.`;
    return { sheets, warnings: [{ code: "truncated", message }] };
  }
}
