import { index, integer, primaryKey, sqliteTable, text, uniqueIndex } from "drizzle-orm/sqlite-core";
import type { LedgerEntry } from "../../../../protocol/accounts.ts";

/** Append-only, until history is pruned. An account's amounts always add up to its balance. */
export const ledger = sqliteTable(
  "ledger",
  {
    seq: integer().primaryKey(),
    accountId: text().notNull(),
    /**
     * What makes an entry happen once: `opening`, `credit:<reference>`, `charge:<task>`, `refund:<task or session>`
     * or `charge:<session>:<minute>`, followed by `:<price>` for a rise within that minute. The operator's are
     * `debit:<reference>` and `repayment:<random>`, and all that is left of a deleted account is `total:<kind>`.
     * `pruned:<seq>` sums the charges and refunds of jobs that have left history.
     */
    entryKey: text().notNull(),
    kind: text().$type<LedgerEntry["kind"]>().notNull(),
    amount: integer().notNull(),
    balance: integer().notNull(),
    taskId: text(),
    sessionId: text(),
    createdAt: integer().notNull(),
    /** An account's add up to what it owes. */
    owedChange: integer().notNull().default(0),
  },
  (table) => [
    index("ledger_by_account").on(table.accountId),
    uniqueIndex("ledger_once").on(table.accountId, table.entryKey),
  ],
);
export type LedgerRow = typeof ledger.$inferSelect;

/**
 * Ended work by the hour in which it was accepted, once for each dimension: mode, host, key and error.
 * Hosts are many, so the dimension hostDay sums them by day too, under the day's first hour.
 */
export const usage = sqliteTable(
  "usage",
  {
    accountId: text().notNull(),
    dimension: text().notNull(),
    hour: integer().notNull(),
    value: text().notNull(),
    tasks: integer().notNull(),
    succeeded: integer().notNull(),
    failed: integer().notNull(),
    credits: integer().notNull(),
    durationMs: integer().notNull(),
  },
  (table) => [primaryKey({ columns: [table.accountId, table.dimension, table.hour, table.value] })],
);
