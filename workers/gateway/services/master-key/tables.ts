import { integer, sqliteTable, text } from "drizzle-orm/sqlite-core";

/** The row with the lowest generation is the master key in use. Any other is a key that a rotation has announced. */
export const masterKeys = sqliteTable("master_keys", {
  generation: integer().primaryKey(),
  fingerprint: text().notNull().unique(),
  /** JSON, sealed under this row's key: the earlier keys by generation, with null for one that was never used. */
  earlierKeys: text().notNull(),
});
