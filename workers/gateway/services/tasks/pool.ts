import type { AccountLimits } from "../../../../protocol/accounts.ts";
import type { Payload } from "../../../../protocol/jobs.ts";
import { LIMITS } from "../../../../protocol/limits.ts";
import type { RunMode } from "../../../../protocol/tasks.ts";
import type { Refusal } from "../../platform/errors.ts";
import { objectClient } from "../../platform/objects.ts";
import type { Needs } from "../pools/pools.ts";
import type { Progress } from "./settlement.ts";
import type { ResultRow, TaskRow } from "./tables.ts";

/** How long past a task's own timeout its node has to upload the outputs and report. */
export const REPORT_GRACE_MS = 60_000;
/** The least that a task may wait for another attempt, unless its own queueTimeoutMs is shorter. */
export const REQUEUE_WAIT_MS = 300_000;

export interface CachedResult {
  taskId: string;
  mode: RunMode;
  keptUntil: number;
}

/** The pool stores this as JSON, so a change of shape needs a step in its migrations. */
export interface TaskOrder {
  id: string;
  accountId: string;
  host: string | null;
  /** Those that its actions name. They count against `hostConcurrency` too. */
  otherHosts?: string[];
  needs: Needs<RunMode>;
  mayEscalate: boolean;
  retryable: boolean;
  /** Whether it may be stopped and queued again to make room. */
  preemptible?: boolean;
  maxRefundsPerDay?: number;
  timeoutMs: number;
  queueTimeoutMs: number;
  prices: Record<RunMode, number>;
  charged: number;
  profileId: string | null;
  cached: CachedResult | null;
  inBatch?: boolean;
  spec: Payload;
  hasBlobs: boolean;
}

/** A live task's progress, or its end. null: the pool no longer has the task, so D1 has its end. */
export type TaskUpdate = { progress: Progress } | { row: TaskRow; result: ResultRow | null } | null;

export type TaskReservation = { orders: TaskOrder[]; limits: AccountLimits; settingsVersion: number };

export interface TaskPoolMethods {
  reserveTasks(request: TaskReservation): Promise<Refusal | null>;
  /** For reserved tasks that the caller has seen in D1. */
  startTasks(ids: string[]): void;
  /** Starts the task if it is only reserved, and answers when it has ended or `waitMs` is over. */
  watchTask(id: string, waitMs: number): Promise<TaskUpdate>;
  cancelTasks(ids: string[]): Promise<void>;
}

export const callTaskPool = objectClient<TaskPoolMethods>("POOLS");

export function longestLifeMs({ timeoutMs, queueTimeoutMs }: TaskOrder): number {
  const runsWithEscalation = LIMITS.attempts + 1;
  // A task can be preempted until REQUEUE_WAIT_MS past its queue timeout, and may then wait as long again.
  const preemptedMs = 2 * REQUEUE_WAIT_MS;
  return (
    queueTimeoutMs +
    preemptedMs +
    runsWithEscalation * (timeoutMs + REPORT_GRACE_MS + Math.min(queueTimeoutMs, REQUEUE_WAIT_MS))
  );
}
