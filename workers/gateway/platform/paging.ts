import { and, desc, getTableColumns, lt, type SQL, sql } from "drizzle-orm";
import type { SQLiteColumn, SQLiteTable } from "drizzle-orm/sqlite-core";
import type { Page } from "../../../protocol/common.ts";
import { database } from "./database.ts";
import type { Env } from "./env.ts";
import { invalidField } from "./errors.ts";

export interface PageQuery {
  limit: number;
  cursor?: string;
}

/** A cursor is the sort key of the last item shown: `size` whole numbers. */
export function readCursor(cursor: string | undefined, size = 1): number[] {
  if (cursor === undefined) return [];
  const parts = cursor.split("-");
  if (parts.length === size && parts.every((part) => /^[0-9a-z]{1,10}$/.test(part))) {
    return parts.map((part) => Number.parseInt(part, 36));
  }
  throw invalidField("cursor", "is not one that this list gave. Pass nextCursor as it came.");
}

/** For a list that runs from the newest `seq` down: the `seq` to stay below. */
export const seqBefore = (cursor: string | undefined): number => readCursor(cursor)[0] ?? Number.MAX_SAFE_INTEGER;

export const writeCursor = (sortKey: number[]): string => sortKey.map((part) => part.toString(36)).join("-");

/** Makes a page from rows that were fetched with `limit + 1`. */
export function toPage<Row extends { seq: number }, Item>(
  rows: Row[],
  limit: number,
  view: (row: Row) => Item,
  sortKey: (row: Row) => number[] = (row) => [row.seq],
): Page<Item> {
  const last = rows.length > limit ? rows[limit - 1] : undefined;
  return { items: rows.slice(0, limit).map((row) => view(row)), nextCursor: last ? writeCursor(sortKey(last)) : null };
}

/** A page ends before its rows come to more than this, whatever its `limit`. */
const PAGE_BYTES = 4_000_000;
/** What an item takes beside its row's text. */
const ITEM_BYTES = 500;
/** So few rows fit whatever they hold, and need no measuring. */
const ALWAYS_FITTING_ROWS = 50;

/** A row's size, without the row. SQLite gives `octet_length` without reading the value. */
export interface SizedRow {
  seq: number;
  bytes: number;
}

export const bytesSql = (columns: string[]): string =>
  columns.map((column) => `coalesce(octet_length(${column}), 0)`).join(" + ");

/** How many of these rows make a page. The first always does. */
export function rowsThatFit(rows: SizedRow[], limit: number, pageBytes = PAGE_BYTES): number {
  let total = 0;
  const tooMany = rows.findIndex(({ bytes }) => {
    total += ITEM_BYTES + bytes;
    return total > pageBytes;
  });
  return tooMany < 0 ? limit : Math.min(limit, Math.max(1, tooMany));
}

/** A page of a table's rows, from the newest down. */
export async function newestFirst<Row extends { seq: number }, Item>(
  env: Env,
  table: SQLiteTable & { seq: SQLiteColumn; $inferSelect: Row },
  filter: SQL | undefined,
  { limit, cursor }: PageQuery,
  view: (row: NoInfer<Row>) => Item,
): Promise<Page<Item>> {
  const db = database(env);
  const wanted = and(filter, lt(table.seq, seqBefore(cursor)));
  let fitting = limit;
  if (limit > ALWAYS_FITTING_ROWS) {
    const names = Object.values(getTableColumns(table)).map(({ name }) => `"${name}"`);
    const sizes = db.select({ seq: table.seq, bytes: sql.raw(bytesSql(names)) }).from(table);
    fitting = rowsThatFit((await sizes.where(wanted).orderBy(desc(table.seq)).limit(limit)) as SizedRow[], limit);
  }
  const rows = await db
    .select()
    .from(table)
    .where(wanted)
    .orderBy(desc(table.seq))
    .limit(fitting + 1);
  return toPage(rows as Row[], fitting, view);
}
