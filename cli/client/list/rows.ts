import { CsvError, type Info, parse } from "csv-parse/sync";
import { ListError } from "./types.ts";

export interface Row {
  line: number;
  cells: string[];
}

export const isComment = (line: string): boolean => /^\s*(#|\/\/(\s|$))/.test(line);

/** Each line is one cell, without its bullet, its comment, or the quotes that a spreadsheet put around it. */
export function wholeLines(text: string): Row[] {
  return text.split("\n").flatMap((line, at) => {
    const bare = line
      .trim()
      .replace(/^([-*•]|\d+[.)]) +/, "")
      .replace(/\s#(\s.*|\w[\w ]*)?$/, "")
      .trim();
    const cell = /^"((?:[^"]|"")*)"$/.exec(bare)?.[1]?.replaceAll('""', '"').trim() ?? bare;
    return isComment(cell) || /^[\s,;|"]*$/.test(cell) ? [] : [{ line: at + 1, cells: [cell] }];
  });
}

/** Rows without blank ones and comments. */
export function splitRows(text: string, delimiter: string): Row[] {
  let lastLine = 0;
  const rows: Row[] = [];
  function take(record: string[], { lines }: Info): null {
    const cells = record.map((cell) => cell.trim());
    lastLine = lines;
    const breaks = record.join("").split("\n").length - 1;
    const isBlank = !cells.some(Boolean) || (isComment(cells[0] ?? "") && !cells.slice(1).some(Boolean));
    if (!isBlank) rows.push({ line: lines - breaks, cells });
    return null;
  }
  try {
    parse(text, {
      delimiter,
      record_delimiter: "\n",
      comment: "#",
      comment_no_infix: true,
      ltrim: delimiter.trim() !== "",
      relax_column_count: true,
      relax_quotes: true,
      on_record: take,
    });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw new ListError(`A quote on line ${lastLine + 1} or soon after it is not closed where its cell ends.`);
  }
  return rows;
}

/** For offsets that never go down. */
export function lineCounter(text: string): (offset: number) => number {
  let line = 1;
  let at = 0;
  return (offset) => {
    for (; at < offset; at++) if (text[at] === "\n") line++;
    return line;
  };
}
