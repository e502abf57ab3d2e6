// Works out what separates a list's columns. The hard case is a comma, which a URL may hold too.
import { inlineRows } from "./inline.ts";
import { type Row, splitRows, wholeLines } from "./rows.ts";
import { ListError, type ListOptions } from "./types.ts";
import { hasScheme, isUrl, isUrlName, quoted } from "./urls.ts";

export interface Layout {
  /** null: one URL a line. */
  delimiter: string | null;
  rows: Row[];
}

const DELIMITERS = ["\t", ",", ";", "|"];
const NAMED: Record<string, string> = { tab: "\t", "\\t": "\t", comma: ",", semicolon: ";", pipe: "|", space: " " };
/** How far down a header may be. */
const HEAD_ROWS = 20;

const hasUrl = ({ cells }: Row): boolean => cells.some(isUrl);
const isMost = <Item>(items: Item[], test: (item: Item) => boolean): boolean =>
  items.filter(test).length * 2 > items.length;

/** The row that names the URL column, if one stands above the URLs. */
export function namedHeader(rows: Row[], column?: string): Row | undefined {
  const isName = (cell: string): boolean => isUrlName(cell) || cell.toLowerCase() === column?.toLowerCase();
  const head = rows.slice(0, HEAD_ROWS);
  // A bare number in --column is a position, not a name.
  const isHeader = (row: Row): boolean => !hasUrl(row) && row.cells.some((cell) => !/^\d+$/.test(cell) && isName(cell));
  // Above a header, only a title may hold a URL: "Source, https://…" is narrower than the table, or has it elsewhere.
  return head.findLast((row, at) => {
    if (!isHeader(row)) return false;
    const position = row.cells.findIndex(isName);
    return !head.slice(0, at).some(({ cells }) => isUrl(cells[position]) || cells.join() === row.cells.join());
  });
}

function ambiguity(row: Row, delimiter: string): ListError {
  const where = `Line ${row.line}, ${quoted(row.cells.join(delimiter))}`;
  const choice = `Pass --delimiter "${delimiter}" for columns, or --delimiter none for whole lines`;
  return new ListError(`${where}, is ambiguous: "${delimiter}" may separate columns or be part of the URL. ${choice}.`);
}

function givenLayout(text: string, given: string): Layout {
  if (given === "none") return { delimiter: null, rows: wholeLines(text) };
  const delimiter = Object.hasOwn(NAMED, given) ? (NAMED[given] as string) : given;
  if (!/^[^"#\n]$/u.test(delimiter)) throw new ListError("--delimiter must be one character, tab or none.");
  return { delimiter, rows: splitRows(text, delimiter) };
}

interface Trial extends Layout {
  delimiter: string;
  /** The rows from the first URL on. */
  body: Row[];
}

function trial(text: string, delimiter: string, failures: unknown[]): Trial[] {
  try {
    const rows = splitRows(text, delimiter);
    return [{ delimiter, rows, body: rows.slice(Math.max(0, rows.findIndex(hasUrl))) }];
  } catch (error) {
    failures.push(error);
    return [];
  }
}

const isEven = ({ body }: Trial): boolean => body.every(({ cells }) => cells.length === body[0]?.cells.length);

/** Every row is one URL as it stands, and has a delimiter in it as well. */
function settleWholeUrls(table: Trial, plain: Layout, name: string): Layout {
  const [first] = table.rows;
  const isHeaded = first !== table.body[0] && isEven(table) && first?.cells.length === table.body[0]?.cells.length;
  const isPadded = table.body.every(({ cells }) => !cells.slice(1).some(Boolean));
  if (isHeaded || isPadded) return table;
  if (/\.txt$/i.test(name) || !table.body.every(({ cells }) => cells.length > 1)) return plain;
  throw ambiguity(table.body[0] as Row, table.delimiter);
}

export function findLayout(source: string, { delimiter: given, column, name = "" }: ListOptions): Layout {
  const declared = /^"?sep=(.)"?[^\w\n]*$/i.exec(source.split("\n", 1)[0] ?? "");
  const text = declared ? source.slice(declared[0].length) : source;
  const known = given ?? declared?.[1];
  if (known !== undefined) return givenLayout(text, known);

  const inline = column === undefined ? inlineRows(text) : null;
  if (inline) return { delimiter: null, rows: inline };

  const plain: Layout = { delimiter: null, rows: wholeLines(text) };
  const failures: unknown[] = [];
  const trials = DELIMITERS.filter((one) => text.includes(one)).flatMap((one) => trial(text, one, failures));
  const headed = trials.filter(({ rows }) => (namedHeader(rows, column)?.cells.length ?? 0) > 1);
  const fitting = headed.find(({ body }) => isMost(body, hasUrl)) ?? headed[0];
  if (fitting) return fitting;
  if (namedHeader(plain.rows, column)) return plain;

  let tables = trials.filter(({ body }) => isMost(body, (row) => row.cells.length > 1 && hasUrl(row)));
  const tabbed = tables.find(({ delimiter }) => delimiter === "\t");
  if (tabbed) return tabbed;
  if (tables.some(isEven)) tables = tables.filter(isEven);
  const urlsOf = ({ body }: Trial): string[] => body.flatMap(({ cells }) => cells.filter(isUrl));
  const [table, rival] = tables.toSorted(
    (left, right) => right.body.filter(hasUrl).length - left.body.filter(hasUrl).length,
  );
  const lines = plain.rows.filter(({ line }) => line >= (table?.body[0]?.line ?? 0));

  if (table && !lines.every(hasUrl) && (isEven(table) || !isMost(lines, hasUrl))) {
    const isTied = rival && rival.body.filter(hasUrl).length === table.body.filter(hasUrl).length;
    if (isTied && urlsOf(rival).join("\n") !== urlsOf(table).join("\n")) {
      const choice = `--delimiter "${table.delimiter}" or --delimiter "${rival.delimiter}"`;
      throw new ListError(
        `Line ${table.body[0]?.line} is ambiguous: two characters may separate columns. Pass ${choice}.`,
      );
    }
    return table;
  }
  if (!table && failures[0] && !isMost(plain.rows, hasUrl)) throw failures[0];
  const layout = table && lines.every(hasUrl) ? settleWholeUrls(table, plain, name) : plain;
  for (const { delimiter, body } of layout === plain ? trials : []) {
    const several = body.find(({ cells }) => isUrl(cells[0]) && cells.slice(1).some(hasScheme));
    if (several && delimiter !== "\t") throw ambiguity(several, delimiter);
  }
  return layout;
}
