import type { Outcome } from "../../../protocol/jobs.ts";
import type { Env } from "../env.ts";
import type { Job } from "./jobs.ts";
import type { PoolRules } from "./pool-rules.ts";
import type { PoolStore } from "./pool-store.ts";
import type { Roster } from "./roster.ts";
import type { Settler } from "./settler.ts";

/** What the pool's parts share. */
export interface PoolParts {
  env: Env;
  store: PoolStore;
  rules: PoolRules;
  roster: Roster;
  settler: Settler;
}

/** What happens to a job of one kind. The pool finds out that it has happened, and the job's desk acts on it. */
export interface Desk<Kind extends Job> {
  /** A reservation that nobody came back for turned out to be in D1. */
  foundRecorded(job: Kind): void;
  /** The `dueAt` of a queued or running job has come. */
  due(job: Kind): void | Promise<void>;
  /** The node has reconnected. With `received` false it is the same process, and the job never reached it. */
  reclaimed(job: Kind, received: boolean): void;
  /** The node is gone, and was last heard of at `lastSeenAt`. */
  lost(job: Kind, lastSeenAt: number): void;
  /** The node's callback. Returns false if such a job cannot have this outcome. */
  reported(job: Kind, outcome: Outcome): boolean;
}
