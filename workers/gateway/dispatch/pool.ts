import { DurableObject } from "cloudflare:workers";
import type { AccountLimits, AccountStatus, Activity } from "../../../protocol/accounts.ts";
import type { PoolInfo } from "../../../protocol/admin.ts";
import type { EngineName } from "../../../protocol/browser-options.ts";
import { randomHex } from "../../../protocol/encoding.ts";
import type { Outcome } from "../../../protocol/jobs.ts";
import { NODE_HEADERS } from "../../../protocol/node-auth.ts";
import type { Call, JobLease, Reply } from "../../../protocol/node-messages.ts";
import { configOf, type Env } from "../env.ts";
import type { Refusal } from "../http/errors.ts";
import { Calls } from "./calls.ts";
import type { Desk, PoolParts } from "./desk.ts";
import type { Job, SessionJob, SessionOrder, TaskJob, TaskNews, TaskOrder } from "./jobs.ts";
import { NodeLink } from "./node-link.ts";
import { PoolAlarm } from "./pool-alarm.ts";
import { PoolRules } from "./pool-rules.ts";
import { PoolStore } from "./pool-store.ts";
import { progressOf } from "./progress.ts";
import { dropReservation } from "./reservations.ts";
import { type NodeStatus, Roster, type SocketIdentity } from "./roster.ts";
import { SESSION_STEP_MS, SessionDesk } from "./session-desk.ts";
import { SETTLE_WAIT_MS, Settler } from "./settler.ts";
import { TaskDesk } from "./task-desk.ts";

export interface NodeLease extends JobLease {
  nodeId: string;
}
export type HeldJob = Pick<Job, "kind" | "accountId" | "profileId">;
export type ReportAnswer = "accepted" | "not_held" | "unfitting" | "unsettled";
export type PoolStatus = Omit<PoolInfo, "name"> & { members: NodeStatus[] };

/**
 * One named pool: its nodes' sockets, its queue and its leases. Every job's end is decided here, once.
 * Each method may be called again after a failure without harm.
 */
export class Pool extends DurableObject<Env> {
  readonly #parts: PoolParts;
  readonly #calls: Calls;
  readonly #tasks: TaskDesk;
  readonly #sessions: SessionDesk;
  readonly #link: NodeLink;
  readonly #alarm: PoolAlarm;

  constructor(state: DurableObjectState, env: Env) {
    super(state, env);
    const store = new PoolStore(state.storage);
    const rules = new PoolRules(state.storage.kv);
    const roster = new Roster(state, configOf(env).FOXGATE_LEASE_MS);
    for (const job of store.all()) {
      const node = roster.get(job.nodeId);
      if (node) roster.hold(node, job);
    }
    this.#parts = { env, store, rules, roster, settler: new Settler(env, store, rules) };
    this.#calls = new Calls(roster);
    this.#tasks = new TaskDesk(this.#parts);
    this.#sessions = new SessionDesk(this.#parts, this.#calls);
    this.#link = new NodeLink(this.#parts, this.#calls, (job) => this.#deskOf(job));
    this.#alarm = new PoolAlarm(this.#parts, this.#link, this.#tasks, (job) => this.#deskOf(job));
    void state.blockConcurrencyWhile(async () => {
      store.alarmIs(await state.storage.getAlarm());
      this.#alarm.arm();
    });
  }

  async reserveTasks(request: {
    orders: TaskOrder[];
    limits: AccountLimits;
    settingsVersion: number;
  }): Promise<Refusal | null> {
    await this.settingsChanged(request.settingsVersion);
    return this.#tasks.reserve(request.orders, request.limits);
  }

  async withdraw(ids: string[], maybeRecorded: boolean): Promise<void> {
    const jobs = ids.flatMap((id) => this.#parts.store.get(id) ?? []).filter((job) => job.phase === "reserved");
    for (const job of jobs) job.withdrawn = true;
    if (maybeRecorded) for (const job of jobs) this.#parts.store.save(job);
    else await Promise.all(jobs.map((job) => dropReservation(this.#parts, job)));
  }

  /** For tasks that the caller has seen in D1. */
  startTasks(ids: string[]): void {
    for (const job of this.#tasksBy(ids)) this.#tasks.accept(job);
    this.#tasks.dispatch();
  }

  /** Starts the task if it is only reserved, and answers when it has ended or `waitMs` is over. */
  async watchTask(id: string, waitMs: number): Promise<TaskNews> {
    const [job] = this.#tasksBy([id]);
    if (!job) return null;
    if (job.phase === "reserved") this.startTasks([id]);
    const patienceMs = job.phase === "ended" ? Math.max(waitMs, SETTLE_WAIT_MS) : waitMs;
    const news = patienceMs > 0 ? await this.#parts.settler.whenSettled(job, patienceMs) : undefined;
    return news === undefined ? { progress: progressOf(job) } : news;
  }

  async cancelTasks(ids: string[]): Promise<void> {
    const jobs = this.#tasksBy(ids);
    for (const job of jobs) this.#tasks.cancel(job);
    this.#tasks.dispatch();
    await Promise.all(jobs.map((job) => this.#parts.settler.whenSettled(job)));
  }

  async reserveSession(
    order: SessionOrder,
    maxSessions: number,
    settingsVersion: number,
  ): Promise<Refusal | { engine: EngineName }> {
    await this.settingsChanged(settingsVersion);
    return this.#sessions.reserve(order, maxSessions);
  }

  /** Gives undefined when the session closed, or the time ran out, before the reply. */
  async callSession(call: Call, timeoutMs: number): Promise<Reply | undefined> {
    const job = this.#sessionBy(call.jobId);
    if (!job) return undefined;
    const reply = await (call.operation === "open"
      ? this.#sessions.open(job, call)
      : this.#sessions.call(job, call, timeoutMs));
    if (!reply?.ok && (job.ending || job.closing)) await this.#parts.settler.whenSettled(job);
    return reply;
  }

  async closeSession(id: string): Promise<void> {
    const job = this.#sessionBy(id);
    if (!job) return;
    this.#sessions.close(job, "requested");
    await this.#parts.settler.whenSettled(job, SESSION_STEP_MS + SETTLE_WAIT_MS);
  }

  /** For a call that belongs to no session. Gives undefined when no node answered. */
  async callAnyNode(call: Call, timeoutMs: number): Promise<Reply | undefined> {
    const { roster } = this.#parts;
    const node =
      roster.place({ slot: "http", engine: null, capabilities: [] }) ??
      roster.all().find((one) => roster.takesWork(one));
    return node && this.#calls.make(node, call, timeoutMs);
  }

  /** The job, if the node holds this attempt of it. */
  checkLease(lease: NodeLease, uploads = false): HeldJob | null {
    const job = this.#heldBy(lease);
    if (!job) return null;
    if (uploads && !job.hasBlobs) {
      job.hasBlobs = true;
      this.#parts.store.save(job);
    }
    return { kind: job.kind, accountId: job.accountId, profileId: job.profileId };
  }

  /** A node's callback. It is accepted only once D1 has what follows from it. */
  async report(lease: NodeLease, outcome: Outcome): Promise<ReportAnswer> {
    const held = this.#heldBy(lease);
    if (held && !this.#deskOf(held).reported(held, outcome)) return "unfitting";
    if (held) this.#tasks.dispatch();
    const job = this.#parts.store.get(lease.jobId);
    // A repeat waits too: until D1 has the result, the node's copy is the only durable one.
    if (job?.phase === "ended" && (await this.#parts.settler.whenSettled(job)) === undefined) return "unsettled";
    return held ? "accepted" : "not_held";
  }

  async settingsChanged(version: number): Promise<void> {
    const { env, rules, roster } = this.#parts;
    if (!(await rules.catchUp(env, version))) return;
    for (const node of roster.all()) roster.send(node, { type: "policy", policy: rules.policy });
    this.#tasks.dispatch();
  }

  accountChanged(accountId: string, concurrency: number, status: AccountStatus): void {
    this.#parts.rules.setConcurrency(accountId, concurrency);
    this.#tasks.dispatch();
    if (status === "active") return;
    for (const job of this.#parts.store.all()) {
      if (job.kind === "session" && job.accountId === accountId) this.#sessions.close(job, "account_suspended");
    }
  }

  drainNode(nodeId: string): void {
    this.#link.drain(nodeId);
  }

  revokeNode(nodeId: string): void {
    this.#link.revoke(nodeId);
    this.#tasks.dispatch();
  }

  activityOf(accountId: string): Activity {
    return this.#parts.store.activityOf(accountId);
  }

  isReady(): boolean {
    return this.#parts.roster.all().some((node) => this.#parts.roster.takesWork(node));
  }

  status(): PoolStatus {
    const { store, roster } = this.#parts;
    const members = [...roster.all()];
    const oldest = store.all().find((job) => job.phase === "queued");
    return {
      ...store.totals,
      nodes: members.filter((node) => roster.takesWork(node)).length,
      oldestWaitMs: oldest ? Date.now() - oldest.reservedAt : 0,
      members: members.map((node) => roster.statusOf(node)),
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
    this.#tasks.dispatch();
  }

  override webSocketClose(socket: WebSocket): void {
    this.#link.closed(socket);
  }

  override webSocketError(socket: WebSocket): void {
    this.#link.closed(socket);
  }

  override alarm(): Promise<void> {
    return this.#alarm.ring();
  }

  #deskOf(job: Job): Desk<Job> {
    return job.kind === "task" ? this.#tasks : this.#sessions;
  }

  #heldBy({ nodeId, jobId, attempt }: NodeLease): Job | undefined {
    const job = this.#parts.store.get(jobId);
    return job?.phase === "running" && job.nodeId === nodeId && job.attempt === attempt ? job : undefined;
  }

  #tasksBy(ids: string[]): TaskJob[] {
    return ids.map((id) => this.#parts.store.get(id)).filter((job) => job?.kind === "task");
  }

  #sessionBy(id: string): SessionJob | undefined {
    const job = this.#parts.store.get(id);
    return job?.kind === "session" ? job : undefined;
  }
}
