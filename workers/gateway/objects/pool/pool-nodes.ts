import type { EngineOffer, GatewayMessage, Hello, NodeSettings, Slots } from "../../../../protocol/node-messages.ts";
import { isoTime } from "../../platform/database.ts";
import { type Needs, type NodeStatus, noSlots } from "../../services/pools/pools.ts";
import type { PoolJob } from "./jobs.ts";

/** D1 refuses a revoked node's socket. The pool's own note only has to outlast one that was already accepted. */
const REVOKED_MS = 86_400_000;

export interface SocketIdentity {
  nodeId: string;
  socketId: string;
}

/** Stored under `node:<id>`. */
interface NodeRecord extends Pick<Hello, "bootId" | "version" | "engines" | "slots" | "draining"> {
  id: string;
  settings?: NodeSettings;
  socketId: string | null;
  memoryBytes: number | null;
  lastHeartbeatAt: number;
  /** One lease covers all the jobs that the node holds. */
  leaseEndsAt: number;
}

export interface PoolNode extends NodeRecord {
  socket: WebSocket | undefined;
  held: Set<PoolJob>;
  busy: Slots;
}

export const engineFor = (engines: EngineOffer[], { engine, capabilities }: Needs): EngineOffer | undefined =>
  engines.find(
    (offer) =>
      (engine === null || offer.name === engine) && capabilities.every((one) => offer.capabilities.includes(one)),
  );

/** The pool's nodes: what they offer, what they hold, and whether they are alive. */
export class PoolNodes {
  readonly leaseMs: number;
  readonly #kv: SyncKvStorage;
  readonly #nodes = new Map<string, PoolNode>();

  constructor(state: DurableObjectState, leaseMs: number) {
    this.#kv = state.storage.kv;
    this.leaseMs = leaseMs;
    const sockets = new Map(
      state.getWebSockets().map((socket) => [(socket.deserializeAttachment() as SocketIdentity).socketId, socket]),
    );
    for (const [, record] of [...this.#kv.list<NodeRecord>({ prefix: "node:" })]) {
      const node: PoolNode = {
        ...record,
        socket: sockets.get(record.socketId ?? ""),
        held: new Set(),
        busy: noSlots(),
      };
      this.#nodes.set(node.id, node);
      if (node.socketId === null || node.socket) continue;
      // The socket went without a close, so it was the gateway that stopped. The node gets a full lease to come back.
      node.leaseEndsAt = Date.now() + leaseMs;
      this.disconnect(node);
    }
  }

  get heartbeatMs(): number {
    return this.leaseMs / 3;
  }

  get(nodeId: string | null): PoolNode | undefined {
    return this.#nodes.get(nodeId ?? "");
  }

  all(): MapIterator<PoolNode> {
    return this.#nodes.values();
  }

  join({ nodeId, socketId }: SocketIdentity, socket: WebSocket, hello: Hello): PoolNode {
    const known = this.#nodes.get(nodeId);
    const { bootId, version, engines, slots, settings } = hello;
    // A drain ordered while the node was away still holds for the same process.
    const draining = hello.draining || (known?.bootId === bootId && known.draining);
    const fresh = {
      id: nodeId,
      memoryBytes: null,
      lastHeartbeatAt: 0,
      leaseEndsAt: 0,
      held: new Set<PoolJob>(),
      busy: noSlots(),
    };
    const node: PoolNode = Object.assign(known ?? fresh, {
      bootId,
      version,
      engines,
      slots,
      settings,
      draining,
      socket,
      socketId,
    });
    this.#nodes.set(nodeId, node);
    this.renew(node);
    return node;
  }

  renew(node: PoolNode): void {
    node.lastHeartbeatAt = Date.now();
    node.leaseEndsAt = node.lastHeartbeatAt + this.leaseMs;
    this.save(node);
  }

  save({ socket: _socket, held: _held, busy: _busy, ...record }: PoolNode): void {
    this.#kv.put(`node:${record.id}`, record satisfies NodeRecord);
  }

  disconnect(node: PoolNode, code = 1000, reason = ""): void {
    closeSocket(node.socket, code, reason);
    node.socket = undefined;
    node.socketId = null;
    this.save(node);
  }

  revoke(nodeId: string): void {
    this.#nodes.delete(nodeId);
    this.#kv.delete(`node:${nodeId}`);
    for (const [key, at] of [...this.#kv.list({ prefix: "revoked:" })]) {
      if (Number(at) < Date.now() - REVOKED_MS) this.#kv.delete(key);
    }
    this.#kv.put(`revoked:${nodeId}`, Date.now());
  }

  isRevoked(nodeId: string): boolean {
    return this.#kv.get(`revoked:${nodeId}`) !== undefined;
  }

  /** What cannot be sent is lost without harm: the next hello shows what the node missed. */
  send(node: PoolNode | undefined, message: GatewayMessage): void {
    try {
      node?.socket?.send(JSON.stringify(message));
    } catch {
      if (node) this.disconnect(node);
    }
  }

  hold(node: PoolNode, job: PoolJob): void {
    job.nodeId = node.id;
    node.held.add(job);
    node.busy[job.needs.slot]++;
  }

  release(job: PoolJob): void {
    const node = this.get(job.nodeId);
    if (node?.held.delete(job)) node.busy[job.needs.slot]--;
    job.nodeId = null;
  }

  /** A node that has missed two heartbeats keeps its lease a little longer, but gets no new work. */
  takesWork(node: PoolNode): boolean {
    return node.socket !== undefined && !node.draining && Date.now() - node.lastHeartbeatAt < 2.5 * this.heartbeatMs;
  }

  /** Whether the node could start such a job, if it had room. */
  suits(node: PoolNode, needs: Needs): boolean {
    return this.takesWork(node) && (needs.slot === "http" || engineFor(node.engines, needs) !== undefined);
  }

  /** The least busy node that can start such a job now. With `sparePercent`, it may go that far past its slots. */
  place(needs: Needs, sparePercent = 0): PoolNode | undefined {
    let best: PoolNode | undefined;
    let bestLoad = 1 + sparePercent / 100;
    for (const node of this.#nodes.values()) {
      const load = node.busy[needs.slot] / node.slots[needs.slot];
      if (!(load < bestLoad) || !this.suits(node, needs)) continue;
      best = node;
      bestLoad = load;
    }
    return best;
  }

  /** Why no node that the pool has ever seen could do such a job. Before the first node joins, anything may wait. */
  whyUnsupported(needs: Needs): string | null {
    if (this.#nodes.size === 0 || needs.slot === "http") return null;
    if (this.#nodes.values().some((node) => engineFor(node.engines, needs))) return null;
    const offered = new Set(this.#nodes.values().flatMap((node) => node.engines.map((engine) => engine.name)));
    const wanted = [needs.engine ? `the engine ${needs.engine}` : "an engine", ...needs.capabilities].join(
      " that can do ",
    );
    return `No node in this pool has ${wanted}. Its nodes offer: ${[...offered].join(", ") || "none"}.`;
  }

  statusOf(node: PoolNode): NodeStatus {
    const { id, version, engines, slots, busy, settings = {}, memoryBytes } = node;
    const connected = node.socket !== undefined && node.leaseEndsAt > Date.now();
    const working = node.draining ? "draining" : "online";
    const lastHeartbeatAt = isoTime(node.lastHeartbeatAt);
    return {
      id,
      status: connected ? working : "offline",
      version,
      engines,
      slots,
      busy,
      settings,
      memoryBytes,
      lastHeartbeatAt,
    };
  }
}

export function closeSocket(socket: WebSocket | undefined, code: number, reason: string): void {
  try {
    socket?.close(code, reason);
  } catch {
    // It was closed already.
  }
}
