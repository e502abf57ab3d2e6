import type { AccountLimits } from "../../protocol/accounts.ts";
import type { Mode, TaskStatus } from "../../protocol/tasks.ts";

export const MODES: Record<Mode, string> = { browser: "Browser", http: "HTTP", auto: "Auto" };

export const STATUSES: Record<TaskStatus, string> = {
  queued: "Queued",
  running: "Running",
  succeeded: "Succeeded",
  failed: "Failed",
  cancelled: "Cancelled",
};

export const LIMITS: Record<keyof AccountLimits, string> = {
  requestsPerMinute: "Requests a minute",
  burst: "Burst",
  concurrency: "Tasks at once",
  maxQueued: "Queued tasks",
  maxRefundsPerDay: "Refunds a day",
  maxSessions: "Sessions",
  maxUnchargedBytesPerDay: "Unpaid bytes a day",
};

export const keysOf = <Table extends object>(table: Table): (keyof Table)[] => Object.keys(table) as (keyof Table)[];
