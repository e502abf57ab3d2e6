import type { CancelledWork } from "../../services/pools/pools.ts";
import type { PoolJob, PoolTask } from "./jobs.ts";
import { CHECK_EVERY_MS, dropReservation } from "./reservations.ts";
import type { PoolParts } from "./scheduler.ts";
import type { SessionScheduler } from "./session-scheduler.ts";
import type { TaskScheduler } from "./task-scheduler.ts";

// What the operator can do to all of one account's work.

const TASKS_PER_STEP = 2000;
/** A reservation that is older has been looked for in D1, and will hardly arrive now. */
const ADMISSION_MS = 2 * CHECK_EVERY_MS;
const ADMISSION_WAIT_MS = 200;

const onNodes = ({ store }: PoolParts, accountId: string): PoolJob[] =>
  store.onNodes().filter((job) => job.accountId === accountId);

export async function cancelWork(
  parts: PoolParts,
  { tasks, sessions }: { tasks: TaskScheduler; sessions: SessionScheduler },
  accountId: string,
): Promise<CancelledWork> {
  const { store, settlements } = parts;
  const queued = store.tasksOf(accountId, "queued", TASKS_PER_STEP) as PoolTask[];
  // Running tasks go last, or queued ones would take their slots.
  const held = queued.length < TASKS_PER_STEP ? onNodes(parts, accountId) : [];
  const ended = { tasks: 0, sessions: 0 };
  for (const job of [...queued, ...held]) {
    if (job.kind === "task") {
      tasks.cancel(Object.assign(job, { loaded: false }));
      ended.tasks++;
    } else if (job.phase === "running" && !job.closing) {
      sessions.close(job, "operator_cancelled");
      ended.sessions++;
    }
  }
  // D1 may not have these yet, so a task is cancelled once it is seen there, and a session by a later step.
  const admitting = [...store.tasksOf(accountId, "reserved", TASKS_PER_STEP), ...held].filter(
    (job) => job.phase === "reserved",
  );
  for (const job of admitting.filter(({ withdrawn }) => !withdrawn))
    store.save(Object.assign(job, { withdrawn: true }));
  const isAdmitting = admitting.some(({ reservedAt }) => Date.now() - reservedAt < ADMISSION_MS);
  parts.dispatch();

  const awaited = [...queued.slice(-1), ...held, ...store.tasksOf(accountId, "ended", 1)].filter(
    (job) => job.phase !== "reserved",
  );
  await Promise.all(awaited.map((job) => settlements.whenSettled(job)));
  if (isAdmitting) await scheduler.wait(ADMISSION_WAIT_MS);
  const isLeft =
    store.usage.of(accountId).ended > 0 ||
    store.tasksOf(accountId, "queued", 1).length > 0 ||
    onNodes(parts, accountId).some((job) => job.phase === "running");
  return { ...ended, more: isLeft || isAdmitting };
}

export async function forgetWork(parts: PoolParts, accountId: string): Promise<void> {
  const reserved = (): PoolJob[] => parts.store.tasksOf(accountId, "reserved", TASKS_PER_STEP);
  parts.rules.forget(accountId);
  for (let jobs = [...reserved(), ...onNodes(parts, accountId)]; jobs.length > 0; jobs = reserved()) {
    await Promise.all(jobs.filter((job) => job.phase === "reserved").map((job) => dropReservation(parts, job)));
  }
}
