import { runBatch, statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { objectClient } from "../../platform/objects.ts";
import { deleteObjects, type PackOwner, packKey, unusedPacks } from "./packs.ts";
import { deleteBlobs } from "./payloads.ts";

export type JobTable = "tasks" | "sessions";

/** What leads to all that a job has stored outside its row. */
export interface Purgeable extends PackOwner {
  hasBlobs: number;
  startedAt: number | null;
  cachedFrom: string | null;
  packedRequest: string | null;
  packedMetadata: string | null;
}

export const PURGEABLE_COLUMNS: Record<JobTable, string> = {
  tasks: "id, accountId, hasBlobs, startedAt, batchId, cachedFrom, packedRequest, packedMetadata",
  sessions: `id, accountId, hasBlobs, createdAt AS startedAt, NULL AS batchId, NULL AS cachedFrom,
    NULL AS packedRequest, NULL AS packedMetadata`,
};

export const LISTED = "IN (SELECT value FROM json_each(?1))";
export const idsOf = (rows: { id: string }[]): string => JSON.stringify(rows.map(({ id }) => id));

/** Whether a cached task, other than those listed in ?1, still shows the result of this one. */
const isShown = (taskId: string): string => `
  EXISTS (SELECT 1 FROM tasks INDEXED BY tasks_by_source WHERE cachedFrom = ${taskId}
          AND (finishedAt IS NULL OR purgeAt IS NOT NULL) AND id NOT ${LISTED})`;

const SHOWN_SQL = `SELECT j.value AS id FROM json_each(?1) j WHERE ${isShown("j.value")}`;
const ABANDONED_SQL = `
  SELECT j.value AS id FROM json_each(?2) j CROSS JOIN results r ON r.taskId = j.value
  WHERE NOT EXISTS (SELECT 1 FROM tasks WHERE id = j.value) AND NOT ${isShown("j.value")}`;

const selectIds = async (env: Env, sql: string, ...values: string[]): Promise<string[]> =>
  (await statement(env, sql, ...values).all<{ id: string }>()).results.map(({ id }) => id);

/** Those of the tasks whose result must outlive their row. */
export const shownByOthers = (env: Env, tasks: Purgeable[]): Promise<string[]> =>
  selectIds(env, SHOWN_SQL, idsOf(tasks));

/** The results that outlived their own task, and that only these tasks still show. */
async function abandonedResults(env: Env, tasks: Purgeable[]): Promise<string[]> {
  const sources = [...new Set(tasks.flatMap(({ cachedFrom }) => cachedFrom ?? []))];
  return sources.length === 0 ? [] : selectIds(env, ABANDONED_SQL, idsOf(tasks), JSON.stringify(sources));
}

interface Release {
  withMetadata?: boolean;
  /** Tasks that keep their result and blobs. */
  spared?: string[];
  /** These clear or delete the jobs' own rows. */
  statements: D1PreparedStatement[];
}

/** Deletes what jobs store outside their rows. R2 goes first, so that a failure leaves the rows that lead to it. */
export async function releaseJobs(env: Env, jobs: Purgeable[], release: Release): Promise<void> {
  if (jobs.length === 0) return;
  const { withMetadata, spared = [], statements } = release;
  const abandoned = await abandonedResults(env, jobs);
  const going = jobs.filter(({ id }) => !spared.includes(id));
  // One that never started may have lost its entry when it ended.
  const packs = jobs.flatMap((job) => [
    ...(job.packedRequest !== null || job.startedAt === null ? [packKey(job, "packedRequest")] : []),
    ...(withMetadata && job.packedMetadata !== null ? [packKey(job, "packedMetadata")] : []),
  ]);
  const leaving = jobs.map(({ id }) => id);
  await deleteObjects(env, await unusedPacks(env, packs, leaving));
  const withBlobs = going.filter((job) => job.hasBlobs).map(({ id }) => id);
  await Promise.all([...withBlobs, ...abandoned].map((id) => deleteBlobs(env, id)));
  const results = JSON.stringify([...going.map(({ id }) => id), ...abandoned]);
  await runBatch(env, [
    statement(env, `DELETE FROM results WHERE taskId ${LISTED}`, results),
    statement(env, `DELETE FROM requests WHERE taskId ${LISTED}`, idsOf(jobs)),
    ...statements,
  ]);
}

export const expiryStatement = (env: Env, table: JobTable, jobs: Purgeable[]): D1PreparedStatement =>
  statement(
    env,
    `UPDATE ${table} SET purgeAt = NULL, hasBlobs = 0${table === "tasks" ? ", packedRequest = NULL" : ""} WHERE id ${LISTED}`,
    idsOf(jobs),
  );

/** Deletes jobs' results, requests and blobs. They stay in history. */
export const purgeJobs = (env: Env, table: JobTable, jobs: Purgeable[]): Promise<void> =>
  releaseJobs(env, jobs, { statements: [expiryStatement(env, table, jobs)] });

const keepsBlobs = (table: JobTable, endedAt: string): string =>
  `(SELECT ${endedAt} IS NULL OR purgeAt IS NOT NULL FROM ${table} WHERE id = j.value)`;

const BLOB_OWNERS_SQL = `
  SELECT j.value AS id, coalesce(${keepsBlobs("tasks", "finishedAt")}, ${keepsBlobs("sessions", "closedAt")},
                                 (SELECT 1 FROM results WHERE taskId = j.value)) AS isKept
  FROM json_each(?1) j`;

/** Whether each job's blobs are still wanted: null if D1 has no such job, which it may be about to get. */
export async function blobOwners(env: Env, jobIds: string[]): Promise<{ id: string; isKept: number | null }[]> {
  const query = statement(env, BLOB_OWNERS_SQL, JSON.stringify(jobIds));
  return (await query.all<{ id: string; isKept: number | null }>()).results;
}

export interface JanitorMethods {
  /** Does whatever is due, no later than `at`. */
  sweepBy(at: number): Promise<void>;
}

export const scheduleSweep = (env: Env, at: number): Promise<void> =>
  objectClient<JanitorMethods>("JANITORS")(env, "janitor", (janitor) => janitor.sweepBy(at));
