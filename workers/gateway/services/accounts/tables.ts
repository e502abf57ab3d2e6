import { sql } from "drizzle-orm";
import { check, index, integer, sqliteTable, text } from "drizzle-orm/sqlite-core";
import type { AccountStatus } from "../../../../protocol/accounts.ts";

export const accounts = sqliteTable(
  "accounts",
  {
    seq: integer().primaryKey(),
    id: text().notNull().unique(),
    name: text().notNull(),
    status: text().$type<AccountStatus>().notNull(),
    balance: integer().notNull(),
    plan: text(),
    /** JSON: the limits that differ from the plan's. */
    limits: text().notNull(),
    lowBalanceThreshold: integer(),
    /** The balance after the last top-up, of which a tenth is the default threshold. */
    toppedUpTo: integer().notNull(),
    lowBalanceSent: integer().notNull(),
    createdAt: integer().notNull(),
    /** The refunds that count against `maxRefundsPerDay`, and the day that they were made on, as `dayOf` gives it. */
    refunds: integer().notNull().default(0),
    refundDay: integer().notNull().default(0),
    /** What it has stored on `storedDay`, what it may store, and the part of that which its spending earned. See allowance.ts. */
    storedDay: integer().notNull().default(0),
    storedBytes: integer().notNull().default(0),
    allowedBytes: integer().notNull().default(0),
    earnedBytes: integer().notNull().default(0),
    email: text(),
    /** What debits could not take. While it is above 0, the balance is 0. */
    owed: integer().notNull().default(0),
    /** From here on the account is gone for every caller. Its row stays, nameless, to anchor the ledger's totals. */
    deletedAt: integer(),
    /** When the last of its data went. */
    erasedAt: integer(),
  },
  (table) => [
    index("accounts_by_plan").on(table.plan),
    index("accounts_to_erase").on(table.deletedAt).where(sql`deletedAt IS NOT NULL AND erasedAt IS NULL`),
    check("balance_covers_charges", sql`balance >= 0`),
  ],
);
export type AccountRow = typeof accounts.$inferSelect;

export const keys = sqliteTable(
  "keys",
  {
    seq: integer().primaryKey(),
    id: text().notNull().unique(),
    accountId: text().notNull(),
    name: text().notNull(),
    hash: text().notNull().unique(),
    prefix: text().notNull(),
    /** JSON. */
    scopes: text().notNull(),
    expiresAt: integer(),
    creditLimit: integer(),
    creditsUsed: integer().notNull(),
    /** JSON: this key's id and those of the limited keys it descends from. A charge counts against each. */
    budgets: text().notNull(),
    createdAt: integer().notNull(),
    revokedAt: integer(),
    /** null for a key from the operator, and for one from a release that did not record it. */
    parentId: text(),
    revokedBy: text(),
    rotatedBy: text(),
  },
  (table) => [
    index("keys_by_account").on(table.accountId),
    index("keys_by_parent").on(table.parentId).where(sql`parentId IS NOT NULL`),
    check("key_limit_covers_charges", sql`creditLimit IS NULL OR creditsUsed <= creditLimit`),
  ],
);
export type KeyRow = typeof keys.$inferSelect;
