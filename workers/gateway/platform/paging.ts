import { and, desc, lt, type SQL } from "drizzle-orm";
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

/** A page of a table's rows, from the newest down. */
export async function newestFirst<Row extends { seq: number }, Item>(
  env: Env,
  table: SQLiteTable & { seq: SQLiteColumn; $inferSelect: Row },
  filter: SQL | undefined,
  { limit, cursor }: PageQuery,
  view: (row: NoInfer<Row>) => Item,
): Promise<Page<Item>> {
  const rows = await database(env)
    .select()
    .from(table)
    .where(and(filter, lt(table.seq, seqBefore(cursor))))
    .orderBy(desc(table.seq))
    .limit(limit + 1);
  return toPage(rows as Row[], limit, view);
}
