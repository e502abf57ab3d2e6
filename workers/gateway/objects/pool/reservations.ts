import { statement } from "../../platform/database.ts";
import { deleteBlobs } from "../../services/jobs/payloads.ts";
import type { PoolJob } from "./jobs.ts";
import type { PoolParts } from "./scheduler.ts";

const CHECK_EVERY_MS = 5000;
/** Longer than a D1 batch can take with its retries, so a job that is absent by then will never arrive. */
const GIVE_UP_MS = 120_000;
const IDS_PER_QUERY = 5000;

export const newReservation = (): Pick<PoolJob, "phase" | "reservedAt" | "dueAt" | "attempt" | "nodeId"> => ({
  phase: "reserved",
  reservedAt: Date.now(),
  dueAt: Date.now() + CHECK_EVERY_MS,
  attempt: 0,
  nodeId: null,
});

export async function dropReservation({ env, store, nodes }: PoolParts, job: PoolJob): Promise<void> {
  nodes.release(job);
  store.delete(job);
  if (job.hasBlobs) await deleteBlobs(env, job.id);
}

const RECORDED_SQL = `
  SELECT value AS id FROM json_each(?1)
  WHERE EXISTS (SELECT 1 FROM tasks WHERE tasks.id = value) OR EXISTS (SELECT 1 FROM sessions WHERE sessions.id = value)`;

/** Asks D1 about reservations whose request never came back. Returns those that it has, and in time drops the rest. */
export async function findRecorded(parts: PoolParts, overdue: PoolJob[]): Promise<PoolJob[]> {
  const jobs = overdue.slice(0, IDS_PER_QUERY);
  if (jobs.length === 0) return [];
  const askedAt = Date.now();
  for (const job of jobs) job.dueAt = askedAt + CHECK_EVERY_MS;
  const { results } = await statement(parts.env, RECORDED_SQL, JSON.stringify(jobs.map((job) => job.id))).all<{
    id: string;
  }>();
  const recorded = new Set(results.map((row) => row.id));
  const abandoned = jobs.filter(
    (job) => job.phase === "reserved" && !recorded.has(job.id) && askedAt - job.reservedAt > GIVE_UP_MS,
  );
  await Promise.all(abandoned.map((job) => dropReservation(parts, job)));
  return jobs.filter((job) => job.phase === "reserved" && recorded.has(job.id));
}
