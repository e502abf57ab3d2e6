import { DurableObject } from "cloudflare:workers";
import type { AccountStatus, Activity } from "../../../../protocol/accounts.ts";
import { randomHex } from "../../../../protocol/encoding.ts";
import type { Outcome } from "../../../../protocol/jobs.ts";
import { NODE_HEADERS } from "../../../../protocol/node-auth.ts";
import type { Call, Reply } from "../../../../protocol/node-messages.ts";
import { configOf, type Env } from "../../platform/env.ts";
import type { Refusal } from "../../platform/errors.ts";
import type {
  CancelledWork,
  HeldJob,
  NodeLease,
  PoolMethods,
  PoolStatus,
  ReportAnswer,
} from "../../services/pools/pools.ts";
import {
  SESSION_STEP_MS,
  type SessionOrder,
  type SessionPlace,
  type SessionPoolMethods,
} from "../../services/sessions/pool.ts";
import type { TaskPoolMethods, TaskReservation, TaskUpdate } from "../../services/tasks/pool.ts";
import { cancelWork, forgetWork } from "./account-work.ts";
import { Dispatcher } from "./dispatcher.ts";
import type { PoolJob, PoolSession, PoolTask } from "./jobs.ts";
import { NodeCalls } from "./node-calls.ts";
import { NodeLink } from "./node-link.ts";
import { PoolAlarm } from "./pool-alarm.ts";
import { PoolNodes, type SocketIdentity } from "./pool-nodes.ts";
import { PoolRules } from "./pool-rules.ts";
import { PoolStore } from "./pool-store.ts";
import { progressOf } from "./progress-writer.ts";
import { dropReservation } from "./reservations.ts";
import type { PoolParts } from "./scheduler.ts";
import { SessionScheduler } from "./session-scheduler.ts";
import { SETTLE_WAIT_MS, SettlementWriter } from "./settlement-writer.ts";
import { TaskLines } from "./task-lines.ts";
import { TaskScheduler } from "./task-scheduler.ts";

/**
 * One named pool: its nodes' sockets, its queue and its leases. Every job's end is decided here, once.
 * Each method may be called again after a failure without harm.
 */
export class Pool extends DurableObject<Env> implements PoolMethods, TaskPoolMethods, SessionPoolMethods {
  readonly #parts: PoolParts;
  readonly #tasks: TaskScheduler;
  readonly #sessions: SessionScheduler;
  readonly #link: NodeLink;
  readonly #alarm: PoolAlarm;

  constructor(state: DurableObjectState, env: Env) {
    super(state, env);
    const store = new PoolStore(state.storage);
    const rules = new PoolRules(state.storage.kv);
    const nodes = new PoolNodes(state, configOf(env).FOXGATE_LEASE_MS);
    for (const job of store.onNodes()) {
      const node = nodes.get(job.nodeId);
      if (node) nodes.hold(node, job);
    }
    const dispatch = (): void => dispatcher.dispatch();
    const settlements = new SettlementWriter(env, store, rules, dispatch);
    const schedulerOf: PoolParts["schedulerOf"] = (job) => (job.kind === "task" ? this.#tasks : this.#sessions);
    this.#parts = { env, store, rules, nodes, settlements, calls: new NodeCalls(nodes), dispatch, schedulerOf };
    const dispatcher = new Dispatcher(this.#parts, new TaskLines(state.storage.sql));
    this.#tasks = new TaskScheduler(this.#parts, dispatcher);
    this.#sessions = new SessionScheduler(this.#parts);
    this.#link = new NodeLink(this.#parts);
    this.#alarm = new PoolAlarm(this.#parts, this.#link, dispatcher);
    void state.blockConcurrencyWhile(async () => {
      store.alarmIs(await state.storage.getAlarm());
      this.#alarm.arm();
    });
  }

  async reserveTasks(request: TaskReservation): Promise<Refusal | null> {
    await this.settingsChanged(request.settingsVersion);
    return this.#tasks.reserve(request.orders, request.limits);
  }

  async withdraw(ids: string[], maybeRecorded: boolean): Promise<void> {
    const jobs = ids.flatMap((id) => this.#parts.store.get(id) ?? []).filter((job) => job.phase === "reserved");
    for (const job of jobs) job.withdrawn = true;
    if (maybeRecorded) for (const job of jobs) this.#parts.store.save(job);
    else await Promise.all(jobs.map((job) => dropReservation(this.#parts, job)));
  }

  startTasks(ids: string[]): void {
    for (const job of this.#tasksBy(ids)) this.#tasks.accept(job);
    this.#parts.dispatch();
  }

  async watchTask(id: string, waitMs: number): Promise<TaskUpdate> {
    if (this.#parts.store.get(id)?.phase === "reserved") this.startTasks([id]);
    const [job] = this.#tasksBy([id]);
    if (!job) return null;
    const timeoutMs = job.phase === "ended" ? Math.max(waitMs, SETTLE_WAIT_MS) : waitMs;
    const update = timeoutMs > 0 ? await this.#parts.settlements.whenSettled(job, timeoutMs) : undefined;
    return update === undefined ? { progress: progressOf(this.#tasksBy([id])[0] ?? job) } : update;
  }

  async cancelTasks(ids: string[]): Promise<void> {
    const jobs = this.#tasksBy(ids);
    for (const job of jobs) this.#tasks.cancel(job);
    this.#parts.dispatch();
    await Promise.all(jobs.map((job) => this.#parts.settlements.whenSettled(job)));
  }

  async reserveSession(order: SessionOrder, maxSessions: number, settingsVersion: number): Promise<SessionPlace> {
    await this.settingsChanged(settingsVersion);
    return this.#sessions.reserve(order, maxSessions);
  }

  async callSession(call: Call, timeoutMs: number): Promise<Reply | undefined> {
    const job = this.#sessionBy(call.jobId);
    if (!job) return undefined;
    const reply = await (call.operation === "open"
      ? this.#sessions.open(job, call)
      : this.#sessions.call(job, call, timeoutMs));
    if (!reply?.ok && (job.ending || job.closing)) await this.#parts.settlements.whenSettled(job);
    return reply;
  }

  async raiseSessionPrice(id: string, minutePrice: number, host: string | null): Promise<number> {
    const job = this.#sessionBy(id);
    return job ? this.#sessions.raisePrice(job, minutePrice, host) : 0;
  }

  async closeSession(id: string): Promise<void> {
    const job = this.#sessionBy(id);
    if (!job) return;
    this.#sessions.close(job, "requested");
    await this.#parts.settlements.whenSettled(job, SESSION_STEP_MS + SETTLE_WAIT_MS);
  }

  async callAnyNode(call: Call, timeoutMs: number): Promise<Reply | undefined> {
    const { nodes } = this.#parts;
    const node =
      nodes.place({ slot: "http", engine: null, capabilities: [] }) ?? nodes.all().find((one) => nodes.takesWork(one));
    return node && this.#parts.calls.make(node, call, timeoutMs);
  }

  checkLease(lease: NodeLease, uploads = false): HeldJob | null {
    const job = this.#heldBy(lease);
    if (!job) return null;
    if (job.kind === "task") this.#tasks.transferring(job, uploads);
    if (uploads && !job.hasBlobs) {
      job.hasBlobs = true;
      this.#parts.store.save(job);
    }
    return { kind: job.kind, accountId: job.accountId, profileId: job.profileId };
  }

  async report(lease: NodeLease, outcome: Outcome): Promise<ReportAnswer> {
    const held = this.#heldBy(lease);
    if (held && !this.#parts.schedulerOf(held).reported(held, outcome)) return "invalid_outcome";
    if (held) this.#parts.dispatch();
    const job = this.#parts.store.get(lease.jobId);
    // A repeat waits too: the node's copy may be the only durable one.
    if (job?.phase === "ended") await this.#parts.settlements.whenSafe(job);
    return held ? "accepted" : "not_held";
  }

  async settingsChanged(version: number): Promise<void> {
    const { env, rules, nodes } = this.#parts;
    if (!(await rules.catchUp(env, version))) return;
    for (const node of nodes.all()) nodes.send(node, { type: "policy", policy: rules.policy });
    this.#parts.dispatch();
  }

  accountChanged(accountId: string, concurrency: number, status: AccountStatus): void {
    this.#parts.rules.setConcurrency(accountId, concurrency);
    this.#parts.dispatch();
    if (status === "active") return;
    for (const job of this.#parts.store.onNodes()) {
      if (job.kind === "session" && job.accountId === accountId) this.#sessions.close(job, "account_suspended");
    }
  }

  cancelAccount(accountId: string): Promise<CancelledWork> {
    return cancelWork(this.#parts, { tasks: this.#tasks, sessions: this.#sessions }, accountId);
  }

  forgetAccount(accountId: string): Promise<void> {
    return forgetWork(this.#parts, accountId);
  }

  drainNode(nodeId: string): void {
    this.#link.drain(nodeId);
  }

  revokeNode(nodeId: string): void {
    this.#link.revoke(nodeId);
    this.#parts.dispatch();
  }

  activityOf(accountId: string): Activity {
    const { queued, running, sessions } = this.#parts.store.usage.of(accountId);
    return { queued, running, sessions };
  }

  isReady(): boolean {
    return this.#parts.nodes.all().some((node) => this.#parts.nodes.takesWork(node));
  }

  status(): PoolStatus {
    const { store, nodes, settlements } = this.#parts;
    const { queued, running, sessions, ended } = store.usage.total;
    const members = [...nodes.all()];
    const oldest = store.oldestQueued();
    return {
      queued,
      running,
      sessions,
      nodes: members.filter((node) => nodes.takesWork(node)).length,
      oldestWaitMs: oldest ? Date.now() - oldest.reservedAt : 0,
      unsettled: ended,
      paused: settlements.isBehind,
      members: members.map((node) => nodes.statusOf(node)),
    };
  }

  /** A node's WebSocket, from the gateway, which has checked its signature. */
  override fetch(request: Request): Response {
    const { 0: client, 1: server } = new WebSocketPair();
    const identity: SocketIdentity = { nodeId: request.headers.get(NODE_HEADERS.node) ?? "", socketId: randomHex(8) };
    this.ctx.acceptWebSocket(server);
    server.serializeAttachment(identity);
    return new Response(null, { status: 101, webSocket: client });
  }

  override webSocketMessage(socket: WebSocket, data: string | ArrayBuffer): void {
    this.#link.received(socket, data);
    this.#parts.dispatch();
  }

  override webSocketClose(socket: WebSocket): void {
    this.#link.closed(socket);
  }

  override webSocketError(socket: WebSocket): void {
    this.#link.closed(socket);
  }

  override alarm(): Promise<void> {
    return this.#alarm.run();
  }

  #heldBy({ nodeId, jobId, attempt }: NodeLease): PoolJob | undefined {
    const job = this.#parts.store.get(jobId);
    return job?.phase === "running" && job.nodeId === nodeId && job.attempt === attempt ? job : undefined;
  }

  #tasksBy(ids: string[]): PoolTask[] {
    return [...new Set(ids)].map((id) => this.#parts.store.get(id)).filter((job) => job?.kind === "task");
  }

  #sessionBy(id: string): PoolSession | undefined {
    const job = this.#parts.store.get(id);
    return job?.kind === "session" ? job : undefined;
  }
}
