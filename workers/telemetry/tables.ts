import { integer, primaryKey, sqliteTable, text } from "drizzle-orm/sqlite-core";

export const rollups = sqliteTable(
  "rollups",
  {
    /** Its start, in milliseconds. */
    hour: integer("hour").notNull(),
    name: text("name").notNull(),
    outcome: text("outcome").notNull(),
    engine: text("engine").notNull(),
    site: text("site").notNull(),
    version: text("version").notNull(),
    count: integer("count").notNull(),
    totalMs: integer("total_ms").notNull(),
    /** A JSON array of counts, one for each latency bucket. */
    histogram: text("histogram").notNull(),
  },
  (row) => [primaryKey({ columns: [row.hour, row.name, row.outcome, row.engine, row.site, row.version] })],
);
