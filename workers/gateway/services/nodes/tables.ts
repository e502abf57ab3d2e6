import { integer, sqliteTable, text } from "drizzle-orm/sqlite-core";

/** A node's secret is derived from the master key and its id, so none is stored. */
export const nodes = sqliteTable("nodes", {
  seq: integer().primaryKey(),
  id: text().notNull().unique(),
  name: text().notNull(),
  pool: text().notNull(),
  createdAt: integer().notNull(),
  revokedAt: integer(),
});
export type NodeRow = typeof nodes.$inferSelect;
