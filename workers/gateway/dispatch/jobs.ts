import type { Capability, EngineName } from "../../../protocol/browser-options.ts";
import type { Failure } from "../../../protocol/errors.ts";
import type { Payload, StoredArtifact } from "../../../protocol/jobs.ts";
import { LIMITS } from "../../../protocol/limits.ts";
import type { SlotKind } from "../../../protocol/node-messages.ts";
import type { CloseReason } from "../../../protocol/sessions.ts";
import type { EndedStatus, RunMode } from "../../../protocol/tasks.ts";
import type { Progress } from "../tasks/settlement.ts";
import type { ResultRow, TaskRow } from "../tasks/tables.ts";

// The pool stores these as JSON. A change to their shape needs a step in PoolStore's migrations.

/** How long past a task's own timeout its node has to upload the outputs and report. */
export const REPORT_GRACE_MS = 60_000;
/** The least that a task may wait for another attempt, unless its own queueTimeoutMs is shorter. */
export const REQUEUE_WAIT_MS = 300_000;

export interface Needs<Slot extends SlotKind = SlotKind> {
  slot: Slot;
  engine: EngineName | null;
  capabilities: Capability[];
}

export interface CachedResult {
  taskId: string;
  mode: RunMode;
  keptUntil: number;
}

export interface TaskOrder {
  id: string;
  accountId: string;
  host: string | null;
  needs: Needs<RunMode>;
  mayEscalate: boolean;
  retryable: boolean;
  timeoutMs: number;
  queueTimeoutMs: number;
  prices: Record<RunMode, number>;
  charged: number;
  profileId: string | null;
  cached: CachedResult | null;
  inBatch?: boolean;
  spec: Payload;
}

export interface SessionOrder {
  id: string;
  accountId: string;
  needs: Needs<"session">;
  /** The `budgets` of the key that pays. */
  budgets: string;
  minutePrice: number;
  maxDurationMs: number;
  profileId: string | null;
}

/** `reserved`: D1 may not have it yet. `ended`: its end is decided, and D1 may not have that yet. */
export type Phase = "reserved" | "queued" | "running" | "ended";

interface JobState {
  phase: Phase;
  /** When the pool must next look at the job. */
  dueAt: number;
  reservedAt: number;
  /** The caller was told that admission failed, so if D1 has the job after all, it is refunded. */
  withdrawn?: boolean;
  /** The fencing number. It rises with every assignment, and only the newest may report. */
  attempt: number;
  nodeId: string | null;
  hasBlobs: boolean;
}

export interface TaskEnding {
  status: EndedStatus;
  at: number;
  error?: Failure;
  result?: Payload;
}

export interface TaskJob extends Omit<TaskOrder, "spec">, JobState {
  kind: "task";
  /** Attempts as the customer counts them: an escalation, or a task handed back unstarted, is none. */
  runs: number;
  startedAt: number | null;
  queuedUntil: number;
  ending?: TaskEnding;
}

export interface SessionEnding {
  reason: CloseReason;
  at: number;
  /** Billing stops here, which for a lost node is its last heartbeat. */
  billedUntil: number;
  trace?: StoredArtifact;
}

export interface SessionJob extends SessionOrder, JobState {
  kind: "session";
  engine: EngineName;
  openedAt: number | null;
  minutesCharged: number;
  /** Set once the node has been asked to close it. */
  closing?: { reason: CloseReason; at: number };
  ending?: SessionEnding;
}

export type Job = TaskJob | SessionJob;

/** What the pool knows of a task. null: it no longer has it, so D1 has its end. */
export type TaskNews = { progress: Progress } | { row: TaskRow; result: ResultRow | null } | null;

export function longestLifeMs({ timeoutMs, queueTimeoutMs }: TaskOrder): number {
  const runsWithEscalation = LIMITS.attempts + 1;
  return (
    queueTimeoutMs + runsWithEscalation * (timeoutMs + REPORT_GRACE_MS + Math.min(queueTimeoutMs, REQUEUE_WAIT_MS))
  );
}
