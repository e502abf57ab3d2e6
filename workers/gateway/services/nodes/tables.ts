import { sql } from "drizzle-orm";
import { index, integer, sqliteTable, text } from "drizzle-orm/sqlite-core";

/** A node's secret is derived from the master key and its id, so none is stored. */
export const nodes = sqliteTable(
  "nodes",
  {
    seq: integer().primaryKey(),
    id: text().notNull().unique(),
    name: text().notNull(),
    pool: text().notNull(),
    createdAt: integer().notNull(),
    revokedAt: integer(),
    enrolmentId: text(),
  },
  (table) => [
    index("nodes_by_enrolment").on(table.enrolmentId),
    index("nodes_enrolled_by_revocation").on(table.revokedAt).where(sql`enrolmentId IS NOT NULL`),
  ],
);
export type NodeRow = typeof nodes.$inferSelect;

/** Tokens are random, so a plain hash is safe to store. Revoking one deletes its row. */
export const enrolments = sqliteTable("enrolments", {
  seq: integer().primaryKey(),
  id: text().notNull().unique(),
  name: text(),
  pool: text().notNull(),
  hash: text().notNull().unique(),
  createdAt: integer().notNull(),
});
export type EnrolmentRow = typeof enrolments.$inferSelect;
