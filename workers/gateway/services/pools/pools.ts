import type { AccountStatus, Activity } from "../../../../protocol/accounts.ts";
import type { Capability, EngineName } from "../../../../protocol/browser-options.ts";
import type { Outcome } from "../../../../protocol/jobs.ts";
import type { Call, JobLease, Reply, SlotKind, Slots } from "../../../../protocol/node-messages.ts";
import type { NodeInfo, PoolInfo } from "../../../../protocol/nodes.ts";
import type { Env } from "../../platform/env.ts";
import { ApiError } from "../../platform/errors.ts";
import { objectClient, type Stub } from "../../platform/objects.ts";
import { loadSettings, recentSettings, type SettingsState } from "../settings/store.ts";

/** What a job asks of a node. */
export interface Needs<Slot extends SlotKind = SlotKind> {
  slot: Slot;
  engine: EngineName | null;
  capabilities: Capability[];
}

export interface NodeLease extends JobLease {
  nodeId: string;
}
export type HeldJob = { kind: "task" | "session"; accountId: string; profileId: string | null };
export type ReportAnswer = "accepted" | "not_held" | "invalid_outcome";
export type CancelledWork = { tasks: number; sessions: number; more: boolean };
export type NodeStatus = Omit<NodeInfo, "name" | "pool" | "createdAt">;
export type PoolStatus = Omit<PoolInfo, "name"> & { members: NodeStatus[] };

/** A pool's methods for jobs of any kind and for its nodes. Tasks and sessions each declare their own. */
export interface PoolMethods {
  /** Gives up reservations. `maybeRecorded`: D1's answer was lost, so the pool must look, and refund what it finds. */
  withdraw(ids: string[], maybeRecorded: boolean): Promise<void>;
  /** For a call that belongs to no session. Gives undefined when no node answered. */
  callAnyNode(call: Call, timeoutMs: number): Promise<Reply | undefined>;
  /** The job, if the node holds this attempt of it. `uploads` says that the job will have blobs to delete. */
  checkLease(lease: NodeLease, uploads?: boolean): HeldJob | null;
  /** A node's callback. It is answered once D1, or failing that the pool's storage, has what follows from it. */
  report(lease: NodeLease, outcome: Outcome): Promise<ReportAnswer>;
  settingsChanged(version: number): Promise<void>;
  accountChanged(accountId: string, concurrency: number, status: AccountStatus): void;
  /**
   * Cancels some of the account's tasks and closes its sessions, with refunds that count against no limit.
   * Gives how many it ended. It is called again while `more` says that D1 does not yet have every end.
   */
  cancelAccount(accountId: string): Promise<CancelledWork>;
  /** Drops all that the pool knows of an account that has no work left. */
  forgetAccount(accountId: string): Promise<void>;
  drainNode(nodeId: string): void;
  revokeNode(nodeId: string): void;
  activityOf(accountId: string): Activity;
  isReady(): boolean;
  status(): PoolStatus;
}

export const callPool = objectClient<PoolMethods>("POOLS");

export const callPools = <Result>(
  env: Env,
  names: readonly string[],
  call: (pool: Stub<PoolMethods>) => Promise<Result>,
): Promise<Result[]> => Promise.all(names.map((name) => callPool(env, name, call)));

export const noSlots = (): Slots => ({ browser: 0, http: 0, session: 0 });

export function refuseUnknownPool({ pools }: SettingsState, name: string): void {
  if (pools.includes(name)) return;
  throw new ApiError("unsupported", `The pool ${name} has no nodes. Leave pool out, or ask the operator for its name.`);
}

export async function poolStatuses(env: Env): Promise<(PoolStatus & { name: string })[]> {
  const { pools } = await loadSettings(env);
  return Promise.all(pools.map(async (name) => ({ name, ...(await callPool(env, name, (pool) => pool.status())) })));
}

export async function isAnyPoolReady(env: Env): Promise<boolean> {
  return (await callPools(env, (await recentSettings(env)).pools, (pool) => pool.isReady())).includes(true);
}
