import { integer, sqliteTable, text } from "drizzle-orm/sqlite-core";

/** At most one row, whose id is 1. Every change raises `version`, by which isolates know that their copy is old. */
export const settings = sqliteTable("settings", {
  id: integer().primaryKey(),
  version: integer().notNull(),
  /** JSON: what the operator changed from the defaults. */
  overrides: text().notNull(),
  /** JSON: the name of every pool that has had a node. */
  pools: text().notNull(),
});
