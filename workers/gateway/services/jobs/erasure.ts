import { statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { accountPacksPrefix, deleteObjects } from "./packs.ts";
import { idsOf, type JobTable, LISTED, PURGEABLE_COLUMNS, type Purgeable, releaseJobs } from "./retention.ts";

/** Each can take two calls to R2. */
export const JOBS_PER_STEP = 200;
const ROWS_PER_STEP = 1000;

export const deletionStatement = (env: Env, table: JobTable, jobs: Purgeable[]): D1PreparedStatement =>
  statement(env, `DELETE FROM ${table} WHERE id ${LISTED}`, idsOf(jobs));

async function eraseJobRows(env: Env, table: JobTable, accountId: string): Promise<boolean> {
  const sql = `SELECT ${PURGEABLE_COLUMNS[table]} FROM ${table} WHERE accountId = ?1 LIMIT ${JOBS_PER_STEP}`;
  const { results: jobs } = await statement(env, sql, accountId).all<Purgeable>();
  await releaseJobs(env, jobs, { statements: [deletionStatement(env, table, jobs)] });
  return jobs.length < JOBS_PER_STEP;
}

async function eraseRows(env: Env, table: "batches" | "usage", accountId: string): Promise<boolean> {
  const sql = `DELETE FROM ${table} WHERE rowid IN (SELECT rowid FROM ${table} WHERE accountId = ?1 LIMIT ${ROWS_PER_STEP})`;
  return (await statement(env, sql, accountId).run()).meta.changes < ROWS_PER_STEP;
}

async function erasePacks(env: Env, accountId: string): Promise<boolean> {
  const { objects, truncated } = await env.BLOBS.list({ prefix: accountPacksPrefix(accountId) });
  await deleteObjects(
    env,
    objects.map(({ key }) => key),
  );
  return !truncated;
}

/**
 * One bounded step of erasing an account's tasks, sessions, batches and usage, with all that they store. Its live work
 * must have ended. Gives true once nothing is left. Steps may overlap, and may be repeated after a failure.
 */
export async function eraseJobs(env: Env, accountId: string): Promise<boolean> {
  return (
    (await eraseJobRows(env, "tasks", accountId)) &&
    (await eraseJobRows(env, "sessions", accountId)) &&
    (await eraseRows(env, "batches", accountId)) &&
    (await eraseRows(env, "usage", accountId)) &&
    erasePacks(env, accountId)
  );
}
