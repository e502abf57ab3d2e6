import type { Outcome } from "../../../../protocol/jobs.ts";
import type { Env } from "../../platform/env.ts";
import type { PoolJob } from "./jobs.ts";
import type { NodeCalls } from "./node-calls.ts";
import type { PoolNodes } from "./pool-nodes.ts";
import type { PoolRules } from "./pool-rules.ts";
import type { PoolStore } from "./pool-store.ts";
import type { SettlementWriter } from "./settlement-writer.ts";

/** What the pool's parts share. */
export interface PoolParts {
  env: Env;
  store: PoolStore;
  rules: PoolRules;
  nodes: PoolNodes;
  settlements: SettlementWriter;
  calls: NodeCalls;
  /** Starts every task that can start. */
  dispatch(): void;
  schedulerOf(job: PoolJob): JobScheduler<PoolJob>;
}

/** How jobs of one kind respond to the events that the pool detects. */
export interface JobScheduler<Kind extends PoolJob> {
  /** The request that reserved the job never started it, but D1 has the job, so it was charged. */
  recovered(job: Kind): void;
  /** The `dueAt` of a queued or running job has come. */
  due(job: Kind): void | Promise<void>;
  /** The node has reconnected. With `received` false it is the same process, and the job never reached it. */
  reconnected(job: Kind, received: boolean): void;
  /** The node is gone, and was last heard of at `lastSeenAt`. */
  lost(job: Kind, lastSeenAt: number): void;
  /** The node's callback. Returns false if such a job cannot have this outcome. */
  reported(job: Kind, outcome: Outcome): boolean;
}
