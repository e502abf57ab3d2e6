import { statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { deletionStatement, JOBS_PER_STEP } from "../jobs/erasure.ts";
import {
  idsOf,
  type JobTable,
  LISTED,
  PURGEABLE_COLUMNS,
  type Purgeable,
  releaseJobs,
  shownByOthers,
} from "../jobs/retention.ts";
import { historyKeptMs, pruningChore } from "./chore.ts";

type OldJob = Purgeable & { isDue: number | null };

/** A delivery reads its subject when it is sent. */
const awaitsDelivery = (subjectId: string): string =>
  `EXISTS (SELECT 1 FROM deliveries INDEXED BY deliveries_by_subject WHERE subjectId = ${subjectId} AND nextAttemptAt IS NOT NULL)`;

/** A batch's counts are read from its tasks, so they go together, once the last is old enough. */
const HELD_BATCHES_SQL = `
  SELECT b.id FROM batches b WHERE b.id ${LISTED} AND (b.remaining > 0 OR ${awaitsDelivery("b.id")} OR EXISTS (
    SELECT 1 FROM tasks INDEXED BY tasks_by_batch WHERE accountId = b.accountId AND batchId = b.id AND finishedAt >= ?2))`;

/** The jobs' ledger entries stay, naming no job, until the ledger's own chore merges them. */
const unlinkStatements = (env: Env, table: JobTable, jobs: Purgeable[]): D1PreparedStatement[] =>
  ["charge", "refund"].map((kind) =>
    statement(
      env,
      `UPDATE ledger SET entryKey = 'pruned:' || seq, taskId = NULL, sessionId = NULL WHERE seq IN (
         SELECT l.seq FROM json_each(?1) j CROSS JOIN ${table} t ON t.id = j.value CROSS JOIN ledger l INDEXED BY ledger_once
         ON l.accountId = t.accountId AND l.entryKey BETWEEN '${kind}:' || t.id AND '${kind}:' || t.id || ':~')`,
      idsOf(jobs),
    ),
  );

const removalStatements = (env: Env, table: JobTable, jobs: Purgeable[]): D1PreparedStatement[] => [
  ...unlinkStatements(env, table, jobs),
  deletionStatement(env, table, jobs),
];

const batchIdsOf = (tasks: Purgeable[]): string =>
  JSON.stringify([...new Set(tasks.flatMap(({ batchId }) => batchId ?? []))]);

export const taskHistory = pruningChore<OldJob>({
  table: "tasks",
  columns: `${PURGEABLE_COLUMNS.tasks}, finishedAt < ?2 AND NOT ${awaitsDelivery("tasks.id")} AS isDue`,
  rowsPerStep: JOBS_PER_STEP,
  keptMs: historyKeptMs,
  async prune(env, rows, cutoff) {
    const due = rows.filter(({ isDue }) => isDue);
    if (due.length === 0) return;
    const { results: held } = await statement(env, HELD_BATCHES_SQL, batchIdsOf(due), cutoff).all<{ id: string }>();
    const tasks = due.filter(({ batchId }) => !held.some(({ id }) => id === batchId));
    await releaseJobs(env, tasks, {
      withMetadata: true,
      spared: await shownByOthers(env, tasks),
      statements: [
        ...removalStatements(env, "tasks", tasks),
        statement(env, `DELETE FROM batches WHERE id ${LISTED}`, batchIdsOf(tasks)),
      ],
    });
  },
});

export const sessionHistory = pruningChore<OldJob>({
  table: "sessions",
  columns: `${PURGEABLE_COLUMNS.sessions}, closedAt < ?2 AS isDue`,
  rowsPerStep: JOBS_PER_STEP,
  keptMs: historyKeptMs,
  async prune(env, rows) {
    const due = rows.filter(({ isDue }) => isDue);
    await releaseJobs(env, due, { statements: removalStatements(env, "sessions", due) });
  },
});
