import { runBatch, statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { objectClient } from "../../platform/objects.ts";
import { deleteBlobs } from "./payloads.ts";

export type JobTable = "tasks" | "sessions";

export interface Purgeable {
  id: string;
  hasBlobs: number;
}

/** Deletes what jobs left behind. The blobs go first, so that a failure leaves the rows that lead to them. */
export async function purgeJobs(env: Env, table: JobTable, jobs: Purgeable[]): Promise<void> {
  if (jobs.length === 0) return;
  await Promise.all(jobs.filter((job) => job.hasBlobs).map((job) => deleteBlobs(env, job.id)));
  const ids = JSON.stringify(jobs.map((job) => job.id));
  const listed = "IN (SELECT value FROM json_each(?1))";
  await runBatch(env, [
    statement(env, `DELETE FROM results WHERE taskId ${listed}`, ids),
    statement(env, `DELETE FROM requests WHERE taskId ${listed}`, ids),
    statement(env, `UPDATE ${table} SET purgeAt = NULL, hasBlobs = 0 WHERE id ${listed}`, ids),
  ]);
}

export interface JanitorMethods {
  /** Purges what has expired, no later than `at`. */
  sweepBy(at: number): Promise<void>;
}

export const scheduleSweep = (env: Env, at: number): Promise<void> =>
  objectClient<JanitorMethods>("JANITORS")(env, "janitor", (janitor) => janitor.sweepBy(at));
