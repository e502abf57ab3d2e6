import { type DrizzleD1Database, drizzle } from "drizzle-orm/d1";
import { type Env, oncePerEnv } from "./env.ts";
import { retryTransientFaults } from "./faults.ts";
import { rootCause } from "./log.ts";

// Columns are named as their properties are, so a row from hand-written SQL has the type of its drizzle table.
export const database = oncePerEnv((env): DrizzleD1Database => drizzle(env.DB));

export type SqlValue = string | number | null;

export const statement = (env: Env, sql: string, ...values: SqlValue[]): D1PreparedStatement =>
  env.DB.prepare(sql).bind(...values);

/** Whether an error is the violation of the named CHECK, or of a unique index over the named `table.column`. */
export function violates(error: unknown, name: string): boolean {
  const { message } = rootCause(error);
  return message.includes("constraint failed") && message.includes(name);
}

/** Runs an idempotent batch, again if D1 had a transient fault. */
export const runBatch = (env: Env, statements: D1PreparedStatement[]): Promise<D1Result[]> =>
  retryTransientFaults(() => env.DB.batch(statements));

// A character takes up to 3 bytes, and D1's limit for a value is 2,000,000.
const JSON_PARAMETER_CHARS = 600_000;

/** Rows as JSON arrays for `json_each`. One parameter holds many rows, which gets around D1's 100 parameters. */
export function jsonChunks(rows: readonly unknown[]): string[] {
  const chunks: string[][] = [];
  let size = JSON_PARAMETER_CHARS;
  for (const row of rows) {
    const json = JSON.stringify(row);
    if (size + json.length > JSON_PARAMETER_CHARS) {
      chunks.push([]);
      size = 0;
    }
    chunks.at(-1)?.push(json);
    size += json.length + 1;
  }
  return chunks.map((chunk) => `[${chunk.join(",")}]`);
}

/** A SELECT that reads the named fields out of the JSON array in `?1`. */
export const jsonRows = (fields: readonly string[]): string =>
  `SELECT ${fields.map((field) => `value ->> '${field}' AS ${field}`).join(", ")} FROM json_each(?1)`;

/** Inserts rows that all have the same fields, in as few statements as D1's limits allow. */
export function insertRows(env: Env, table: string, rows: readonly object[]): D1PreparedStatement[] {
  const columns = Object.keys(rows[0] ?? {});
  return jsonChunks(rows).map((chunk) =>
    statement(env, `INSERT INTO ${table} (${columns.join(", ")}) ${jsonRows(columns)}`, chunk),
  );
}

export const isoTime = (ms: number): string => new Date(ms).toISOString();
export const isoTimeOrNull = (ms: number | null): string | null => (ms === null ? null : isoTime(ms));
