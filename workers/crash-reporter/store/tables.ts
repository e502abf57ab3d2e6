import { index, integer, sqliteTable, text } from "drizzle-orm/sqlite-core";
import type { Counters, ReportKind } from "../../../protocol/reports.ts";

/** Also the outbox: a group with a `dueAt` has reports that GitHub has not been told about. */
export const groups = sqliteTable(
  "crash_groups",
  {
    signature: text("signature").primaryKey(),
    kind: text("kind").$type<ReportKind>().notNull(),
    message: text("message").notNull(),
    stack: text("stack").notNull(),
    url: text("url"),
    counters: text("counters", { mode: "json" }).$type<Counters>().notNull(),
    count: integer("count").notNull(),
    firstVersion: text("first_version").notNull(),
    lastVersion: text("last_version").notNull(),
    firstSeenAt: integer("first_seen_at").notNull(),
    lastSeenAt: integer("last_seen_at").notNull(),
    dueAt: integer("due_at"),
    /** No comment is added before this. */
    quietUntil: integer("quiet_until").notNull().default(0),
    /** Set before an issue is created, because GitHub may act on a request whose answer is then lost. */
    firstTriedAt: integer("first_tried_at"),
    issueNumber: integer("issue_number"),
    issueUrl: text("issue_url"),
    filedCount: integer("filed_count").notNull().default(0),
    failures: integer("failures").notNull().default(0),
    filingError: text("filing_error"),
  },
  (row) => [
    index("crash_groups_due").on(row.dueAt),
    index("crash_groups_first_seen").on(row.firstSeenAt),
    index("crash_groups_last_seen").on(row.lastSeenAt),
  ],
);
export type Group = typeof groups.$inferSelect;
