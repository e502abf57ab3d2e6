import type { EngineName } from "../../../../protocol/browser-options.ts";
import type { Failure } from "../../../../protocol/errors.ts";
import type { Payload, StoredArtifact } from "../../../../protocol/jobs.ts";
import type { CloseReason } from "../../../../protocol/sessions.ts";
import type { EndedStatus } from "../../../../protocol/tasks.ts";
import type { SessionOrder } from "../../services/sessions/pool.ts";
import type { TaskOrder } from "../../services/tasks/pool.ts";

// The pool stores these as JSON. A change to their shape needs a step in pool-schema.ts.

/** `reserved`: D1 may not have it yet. `ended`: its end is decided, and D1 may not have that yet. */
export type Phase = "reserved" | "queued" | "running" | "ended";

interface JobState {
  /** Its row, which also gives the order of arrival. */
  seq: number;
  /** The size of its request, or once it has ended, of its result. */
  bytes: number;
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
  /** For a failure, its diagnostics. */
  result?: Payload;
}

export interface PoolTask extends Omit<TaskOrder, "spec">, JobState {
  kind: "task";
  /** The attempts shown to the customer. Moving from http to a browser, or being declined by a node, is not one. */
  runs: number;
  startedAt: number | null;
  queuedUntil: number;
  /** When this attempt began. */
  runningSince?: number;
  /** How often it was put back in the queue to make room. */
  preemptions?: number;
  /** Whether this attempt has begun to upload its outputs. */
  finishing?: boolean;
  /** Whether the page of this attempt has arrived in a browser. */
  loaded?: boolean;
  ending?: TaskEnding;
}

export interface SessionEnding {
  reason: CloseReason;
  at: number;
  /** Billing stops here, which for a lost node is its last heartbeat. */
  billedUntil: number;
  trace?: StoredArtifact;
}

export interface PoolSession extends SessionOrder, JobState {
  kind: "session";
  engine: EngineName;
  openedAt: number | null;
  minutesCharged: number;
  /** How `minutePrice` has risen since the session opened, as its actions named dearer domains. */
  rises?: { minute: number; by: number }[];
  /** Set once the node has been asked to close it. */
  closing?: { reason: CloseReason; at: number };
  ending?: SessionEnding;
}

export type PoolJob = PoolTask | PoolSession;
