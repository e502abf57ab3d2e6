import { sql } from "drizzle-orm";
import { index, integer, sqliteTable, text, uniqueIndex } from "drizzle-orm/sqlite-core";
import type { Mode, TaskStatus } from "../../../../protocol/tasks.ts";

/** History. The request itself may hold secrets, so it is never here: `requests` or a pack has it, sealed. */
export const tasks = sqliteTable(
  "tasks",
  {
    seq: integer().primaryKey(),
    id: text().notNull().unique(),
    accountId: text().notNull(),
    keyId: text().notNull(),
    batchId: text(),
    pool: text().notNull(),
    status: text().$type<TaskStatus>().notNull(),
    mode: text().$type<Mode>().notNull(),
    host: text(),
    credits: integer().notNull(),
    attempts: integer().notNull(),
    createdAt: integer().notNull(),
    startedAt: integer(),
    finishedAt: integer(),
    /** The latest that the task can end, with every wait and attempt at its limit. */
    deadlineAt: integer().notNull(),
    /** When the result, the request and the blobs go. null until the task ends, and once they have gone. */
    purgeAt: integer(),
    hasBlobs: integer().notNull(),
    /** For a cached answer, the task whose result it shows. */
    cachedFrom: text(),
    cacheKey: text(),
    idempotencyKey: text(),
    requestDigest: text(),
    webhookId: text(),
    callbackUrl: text(),
    url: text(),
    /** JSON. */
    error: text(),
    /** JSON, unless it is in a pack. */
    metadata: text(),
    /** 1 if it did not succeed, and its account was past `maxRefundsPerDay`. */
    chargeKept: integer().notNull().default(0),
    /** Where its request and its metadata lie in R2, if they do. See jobs/packs.ts. */
    packedRequest: text(),
    packedMetadata: text(),
    /** What it counted against its account's allowance, without its deliveries. */
    weight: integer().notNull().default(0),
    purged: integer().notNull().default(0),
  },
  (table) => [
    index("tasks_by_time").on(table.accountId, table.createdAt),
    index("tasks_by_status").on(table.accountId, table.status, table.createdAt),
    index("tasks_by_mode").on(table.accountId, table.mode, table.createdAt),
    index("tasks_by_host").on(table.accountId, table.host, table.createdAt),
    index("tasks_by_key").on(table.accountId, table.keyId, table.createdAt),
    index("tasks_by_batch").on(table.accountId, table.batchId, table.createdAt).where(sql`batchId IS NOT NULL`),
    uniqueIndex("tasks_once").on(table.accountId, table.idempotencyKey).where(sql`idempotencyKey IS NOT NULL`),
    index("tasks_cache")
      .on(table.accountId, table.cacheKey, table.finishedAt)
      .where(sql`cacheKey IS NOT NULL AND purgeAt IS NOT NULL`),
    index("tasks_by_source")
      .on(table.cachedFrom)
      .where(sql`cachedFrom IS NOT NULL AND (finishedAt IS NULL OR purgeAt IS NOT NULL)`),
    index("tasks_to_purge").on(table.purgeAt).where(sql`purgeAt IS NOT NULL`),
  ],
);
export type TaskRow = Omit<typeof tasks.$inferSelect, "seq">;

/**
 * Kept apart from history, whose pages stay small. A small result is inline here; a large one is named.
 * For a failed task, this is its diagnostics.
 */
export const results = sqliteTable("results", {
  taskId: text().primaryKey(),
  attempt: integer().notNull(),
  blob: text(),
  inline: text(),
});
export type ResultRow = Omit<typeof results.$inferSelect, "taskId">;

/** A small request as the customer sent it, sealed, until the task's `purgeAt`. Only earlier releases set `blob`. */
export const requests = sqliteTable("requests", {
  taskId: text().primaryKey(),
  blob: text(),
  inline: text(),
});
export type RequestRow = typeof requests.$inferSelect;

export const batches = sqliteTable(
  "batches",
  {
    id: text().primaryKey(),
    accountId: text().notNull(),
    keyId: text().notNull(),
    total: integer().notNull(),
    remaining: integer().notNull(),
    idempotencyKey: text(),
    requestDigest: text(),
    createdAt: integer().notNull(),
  },
  (table) => [
    index("batches_by_time").on(table.accountId, table.createdAt),
    uniqueIndex("batches_once").on(table.accountId, table.idempotencyKey).where(sql`idempotencyKey IS NOT NULL`),
  ],
);
export type BatchRow = typeof batches.$inferSelect;
