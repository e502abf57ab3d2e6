import { index, integer, sqliteTable, text, uniqueIndex } from "drizzle-orm/sqlite-core";
import type { Rotation } from "../../../../protocol/profiles.ts";

export const profiles = sqliteTable(
  "profiles",
  {
    seq: integer().primaryKey(),
    id: text().notNull().unique(),
    accountId: text().notNull(),
    name: text().notNull(),
    /** JSON: a list. */
    tags: text().notNull(),
    notes: text().notNull(),
    // The three above with their letter case folded, which SQLite can do for ASCII only.
    foldedName: text().notNull(),
    foldedTags: text().notNull(),
    foldedNotes: text().notNull(),
    /** JSON: an Identity. */
    identity: text().notNull(),
    /** Sealed JSON: a list of UpstreamProxy. */
    proxies: text(),
    rotation: text().$type<Rotation>().notNull(),
    /** How many jobs have taken a proxy in turn. */
    turn: integer().notNull().default(0),
    /** The R2 object with the sealed state. Each save makes a new one, so that a save and its guards are one UPDATE. */
    stateKey: text(),
    stateBytes: integer().notNull(),
    stateSavedAt: integer(),
    createdAt: integer().notNull(),
    updatedAt: integer().notNull(),
    /** Sealed. Last, so that reading the other columns skips it. */
    fingerprint: text(),
  },
  (table) => [
    index("profiles_by_account").on(table.accountId),
    uniqueIndex("profiles_by_name").on(table.accountId, table.foldedName),
  ],
);
