import type { Failure } from "../../../../protocol/errors.ts";
import { FRAME_OVERHEAD } from "../../../../protocol/sealing.ts";
import type { EndedStatus, RunMode } from "../../../../protocol/tasks.ts";
import { jsonChunks, jsonRows, runBatch, statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { refundSql, usageSql } from "../billing/settlement-sql.ts";
import { batchEventSql, taskEventSql } from "../webhooks/events.ts";
import { keptErrorSql, recountSql } from "./allowance-sql.ts";
import { SMALL_REQUEST_BYTES } from "./placement.ts";
import { refundLimitStatements } from "./refund-limit.ts";
import type { ResultRow, TaskRow } from "./tables.ts";

export interface TaskSettlement {
  id: string;
  status: EndedStatus;
  /** The mode that answered, for a success. */
  mode: RunMode | null;
  /** The net charge. What admission took beyond it is refunded. */
  credits: number;
  mayRefund: boolean;
  /** Set if its refund counts against the account's limit. Past that, the net charge is `price`. */
  counted: { maxRefundsPerDay: number; price: number } | null;
  inBatch: boolean;
  attempts: number;
  startedAt: number | null;
  finishedAt: number;
  purgeAt: number;
  hasBlobs: boolean;
  error: Failure | null;
  result: ResultRow | null;
}

const FIELDS = [
  "id",
  "status",
  "mode",
  "credits",
  "counted",
  "attempts",
  "startedAt",
  "finishedAt",
  "purgeAt",
  "hasBlobs",
  "error",
];

const netCharge = (task: string): string => `iif(${task}.chargeKept, e.counted ->> 'price', e.credits)`;

// The tasks in ?1 that D1 still shows as live. Every statement starts from it, and the last one empties it.
const ENDING = `
  SELECT t.seq AS position, t.id, t.accountId, t.keyId, t.batchId, t.host, t.createdAt, t.webhookId, t.callbackUrl,
         e.status, coalesce(e.mode, t.mode) AS mode, e.finishedAt AS endedAt,
         ${netCharge("t")} AS credits, t.credits - ${netCharge("t")} AS refund,
         e.error ->> 'code' AS errorCode, 1 AS tasks, e.status = 'succeeded' AS succeeded, e.status = 'failed' AS failed,
         (e.status = 'succeeded') * max(0, e.finishedAt - t.createdAt) AS durationMs,
         t.weight, e.status = 'succeeded' AND e.credits = 0 AND t.cachedFrom IS NULL AS ranFree,
         coalesce(octet_length(e.error), 0) AS errorBytes
  FROM (${jsonRows(FIELDS)}) e CROSS JOIN tasks t ON t.id = e.id WHERE t.finishedAt IS NULL`;

const REFUND_SQL = refundSql(ENDING, "taskId");
const RECORD_SQL = [usageSql(ENDING), taskEventSql(ENDING), recountSql(ENDING)];

const BATCH_PROGRESS = `SELECT batchId, count(*) AS ended, max(endedAt) AS endedAt FROM (${ENDING}) WHERE batchId IS NOT NULL GROUP BY batchId`;
const BATCH_SQL = [
  batchEventSql(
    `SELECT b.id, b.accountId, p.endedAt FROM (${BATCH_PROGRESS}) p CROSS JOIN batches b ON b.id = p.batchId WHERE b.remaining = p.ended`,
  ),
  `WITH progress AS MATERIALIZED (${BATCH_PROGRESS})
   UPDATE batches SET remaining = remaining - (SELECT ended FROM progress WHERE batchId = batches.id)
   WHERE id IN (SELECT batchId FROM progress)`,
];

const RESULT_SQL = `
  INSERT INTO results (taskId, attempt, blob, inline)
  SELECT r.* FROM (${jsonRows(["taskId", "attempt", "blob", "inline"])}) r
  CROSS JOIN tasks t ON t.id = r.taskId WHERE t.finishedAt IS NULL`;

// A task that never reached a node costs nothing and takes no time, so it keeps only a small request.
const DROP_LARGE_REQUESTS_SQL = `
  UPDATE tasks SET packedRequest = NULL
  WHERE id IN (SELECT id FROM (${jsonRows(["id", "startedAt"])}) WHERE startedAt IS NULL)
    AND packedRequest ->> 1 > ${SMALL_REQUEST_BYTES + FRAME_OVERHEAD}`;

const END_SQL = `
  WITH e AS MATERIALIZED (${jsonRows(FIELDS)})
  UPDATE tasks SET (status, mode, credits, attempts, startedAt, finishedAt, purgeAt, hasBlobs, error) =
    (SELECT e.status, coalesce(e.mode, tasks.mode), ${netCharge("tasks")}, e.attempts, e.startedAt,
            max(e.finishedAt, tasks.createdAt), e.purgeAt, e.hasBlobs,
            ${keptErrorSql("e.error", netCharge("tasks"), "tasks.accountId")} FROM e WHERE e.id = tasks.id)
  WHERE id IN (SELECT id FROM e) AND finishedAt IS NULL RETURNING *`;

/**
 * The statements that end any number of tasks, from any accounts, in one transaction: refunds, usage, webhook events,
 * results and final states. Running them again changes nothing. The last one returns the rows that it ended.
 */
export function settlementStatements(env: Env, settlements: TaskSettlement[]): D1PreparedStatement[] {
  const endings = JSON.stringify(settlements.map(({ result: _result, ...ending }) => ending));
  const results = settlements.flatMap(({ id, result }) => (result ? { taskId: id, ...result } : []));
  const sql = [
    ...(settlements.some((task) => task.mayRefund) ? REFUND_SQL : []),
    ...RECORD_SQL,
    ...(settlements.some((task) => task.inBatch) ? BATCH_SQL : []),
    ...(settlements.some((task) => task.startedAt === null) ? [DROP_LARGE_REQUESTS_SQL] : []),
  ];
  const counted = settlements.flatMap(({ id, counted }) => (counted ? { id, ...counted } : []));
  return [
    ...refundLimitStatements(env, counted),
    ...sql.map((text) => statement(env, text, endings)),
    ...jsonChunks(results).map((chunk) => statement(env, RESULT_SQL, chunk)),
    statement(env, END_SQL, endings),
  ];
}

export type Progress = Pick<TaskRow, "status" | "attempts" | "startedAt">;

const PROGRESS_SQL = `
  WITH p AS MATERIALIZED (${jsonRows(["id", "status", "attempts", "startedAt"])})
  UPDATE tasks SET (status, attempts, startedAt) = (SELECT status, attempts, startedAt FROM p WHERE p.id = tasks.id)
  WHERE id IN (SELECT id FROM p) AND finishedAt IS NULL`;

/** Shows in history that live tasks have started, or wait again. */
export async function recordProgress(env: Env, progress: (Progress & { id: string })[]): Promise<void> {
  await runBatch(
    env,
    jsonChunks(progress).map((chunk) => statement(env, PROGRESS_SQL, chunk)),
  );
}
