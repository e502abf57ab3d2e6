import { payloadColumns } from "../../services/jobs/payloads.ts";
import type { SessionSettlement } from "../../services/sessions/settlement.ts";
import { countsAsRefund } from "../../services/tasks/refund-limit.ts";
import type { TaskSettlement } from "../../services/tasks/settlement.ts";
import type { PoolSession, PoolTask, SessionEnding, TaskEnding } from "./jobs.ts";

// What D1 is told of a job's end.

/** The blobs of a task that never reached a node serve nobody, but one may still be on its way. */
const LEFTOVER_MS = 600_000;

export function taskSettlement(job: PoolTask, ending: TaskEnding, retentionMs: number): TaskSettlement {
  const { status, at, error = null, result } = ending;
  const mode = status === "succeeded" ? (job.cached?.mode ?? job.needs.slot) : null;
  const credits = mode ? job.prices[mode] : 0;
  const { loaded, maxRefundsPerDay } = job;
  const isCounted = !mode && loaded && maxRefundsPerDay !== undefined && countsAsRefund(ending.error);
  const keptMs = job.startedAt === null && job.hasBlobs ? Math.min(retentionMs, LEFTOVER_MS) : retentionMs;
  return {
    id: job.id,
    status,
    mode,
    credits,
    mayRefund: credits < job.charged,
    counted: isCounted ? { maxRefundsPerDay, price: job.prices.browser } : null,
    inBatch: job.inBatch ?? false,
    attempts: job.runs,
    startedAt: job.startedAt,
    finishedAt: at,
    purgeAt: (mode && job.cached?.keptUntil) ?? at + keptMs,
    hasBlobs: job.hasBlobs,
    error,
    result: result ? { attempt: job.attempt, ...payloadColumns(result) } : null,
  };
}

/** Each rise in the price holds from its minute on. */
const priceOfMinutes = ({ minutePrice, rises = [] }: PoolSession, minutes: number): number =>
  rises.reduce((sum, { minute, by }) => sum - by * Math.min(minutes, minute - 1), minutes * minutePrice);

export function sessionSettlement(
  job: PoolSession,
  ending: SessionEnding,
  retentionMs: number,
  minuteMs: number,
): SessionSettlement {
  const minutes = job.openedAt === null ? 0 : Math.max(1, Math.ceil((ending.billedUntil - job.openedAt) / minuteMs));
  return {
    id: job.id,
    opened: job.openedAt !== null,
    owed: priceOfMinutes(job, minutes),
    closedAt: ending.at,
    closeReason: ending.reason,
    trace: ending.trace ?? null,
    purgeAt: job.hasBlobs ? ending.at + retentionMs : null,
    hasBlobs: job.hasBlobs,
  };
}
