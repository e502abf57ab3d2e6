import { statement } from "../../platform/database.ts";
import { deleteBlobs } from "../../services/jobs/payloads.ts";
import type { PoolJob } from "./jobs.ts";
import type { PoolParts } from "./scheduler.ts";

export const CHECK_EVERY_MS = 5000;
/** Longer than a D1 batch can take with its retries, so a job that is absent by then will never arrive. */
const GIVE_UP_MS = 120_000;
const LONGEST_CHECK_GAP_MS = 30_000;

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

/** Asks D1 about reservations whose request never came back. Recovers those that it has, and in time drops the rest. */
export async function checkReservations(parts: PoolParts, overdue: PoolJob[]): Promise<void> {
  if (overdue.length === 0) return;
  const { env, store } = parts;
  const askedAt = Date.now();
  for (const job of overdue) {
    // An outage can leave many, and each check writes their rows.
    job.dueAt = askedAt + Math.min(Math.max(CHECK_EVERY_MS, (askedAt - job.reservedAt) / 2), LONGEST_CHECK_GAP_MS);
    store.save(job);
  }
  const ids = overdue.map((job) => job.id);
  const { results } = await statement(env, RECORDED_SQL, JSON.stringify(ids)).all<{ id: string }>();
  const recorded = new Set(results.map((row) => row.id));
  const dropped: Promise<void>[] = [];
  for (const job of ids.flatMap((id) => store.get(id) ?? []).filter(({ phase }) => phase === "reserved")) {
    if (recorded.has(job.id)) parts.schedulerOf(job).recovered(job);
    else if (askedAt - job.reservedAt > GIVE_UP_MS) dropped.push(dropReservation(parts, job));
  }
  await Promise.all(dropped);
}
