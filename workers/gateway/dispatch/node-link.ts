import {
  CLOSE_CODES,
  type Hello,
  type NodeMessage,
  nodeMessageSchema,
  PROTOCOL_VERSION,
} from "../../../protocol/node-messages.ts";
import type { Calls } from "./calls.ts";
import type { Desk, PoolParts } from "./desk.ts";
import type { Job } from "./jobs.ts";
import { closeSocket, type PoolNode, type SocketIdentity } from "./roster.ts";

const UNREADABLE = 1008;

function parseJsonObject(data: string | ArrayBuffer): Record<string, unknown> {
  try {
    return Object(JSON.parse(data as string));
  } catch {
    return {};
  }
}

/** The pool's side of the nodes' sockets, and what follows when a node comes, goes or falls silent. */
export class NodeLink {
  readonly #parts: PoolParts;
  readonly #calls: Calls;
  readonly #deskOf: (job: Job) => Desk<Job>;

  constructor(parts: PoolParts, calls: Calls, deskOf: (job: Job) => Desk<Job>) {
    this.#parts = parts;
    this.#calls = calls;
    this.#deskOf = deskOf;
  }

  received(socket: WebSocket, data: string | ArrayBuffer): void {
    const raw = parseJsonObject(data);
    // Before validation, as another version's hello may have another shape.
    if (raw.type === "hello" && raw.protocolVersion !== PROTOCOL_VERSION) {
      closeSocket(socket, CLOSE_CODES.incompatible, `The gateway speaks protocol version ${PROTOCOL_VERSION}.`);
      return;
    }
    const { data: message } = nodeMessageSchema.safeParse(raw);
    const node = this.#nodeOn(socket);
    if (message?.type === "hello") this.#greet(socket, message);
    else if (message && node) this.#handle(node, message);
    // From a node that has joined, an unknown message is a newer version's, and is ignored.
    else if (!node) closeSocket(socket, UNREADABLE, "The first message must be a valid hello.");
  }

  /** The node keeps its jobs until its lease ends, because every deploy drops the sockets. */
  closed(socket: WebSocket): void {
    const node = this.#nodeOn(socket);
    if (node) this.#parts.roster.disconnect(node);
    else closeSocket(socket, 1000, "");
  }

  drain(nodeId: string): void {
    const { roster } = this.#parts;
    const node = roster.get(nodeId);
    if (!node) return;
    node.draining = true;
    roster.save(node);
    roster.send(node, { type: "drain" });
  }

  revoke(nodeId: string): void {
    const { roster } = this.#parts;
    const node = roster.get(nodeId);
    if (node) this.#giveUp(node, CLOSE_CODES.revoked, "The operator revoked this node.");
    roster.revoke(nodeId);
  }

  expireLeases(): void {
    for (const node of this.#parts.roster.all()) {
      if (node.held.size > 0 && node.leaseEndsAt <= Date.now()) this.#giveUp(node, 1001, "The lease lapsed.");
    }
  }

  #nodeOn(socket: WebSocket): PoolNode | undefined {
    const { nodeId, socketId } = socket.deserializeAttachment() as SocketIdentity;
    const node = this.#parts.roster.get(nodeId);
    return node?.socketId === socketId ? node : undefined;
  }

  #giveUp(node: PoolNode, code: number, reason: string): void {
    this.#parts.roster.disconnect(node, code, reason);
    for (const job of [...node.held]) this.#deskOf(job).lost(job, node.lastHeartbeatAt);
  }

  #handle(node: PoolNode, message: Exclude<NodeMessage, Hello>): void {
    const { roster } = this.#parts;
    if (message.type === "reply") this.#calls.replied(node, message.callId, message.reply);
    else if (message.type === "draining") {
      node.draining = true;
      roster.save(node);
    } else {
      node.memoryBytes = message.memoryBytes;
      roster.renew(node);
      roster.send(node, { type: "alive" });
    }
  }

  #greet(socket: WebSocket, hello: Hello): void {
    const { roster, rules } = this.#parts;
    const identity = socket.deserializeAttachment() as SocketIdentity;
    if (roster.isRevoked(identity.nodeId)) {
      closeSocket(socket, CLOSE_CODES.revoked, "The operator revoked this node.");
      return;
    }
    const before = roster.get(identity.nodeId);
    const sameProcess = before?.bootId === hello.bootId;
    const lastSeenAt = before?.lastHeartbeatAt ?? 0;
    if (before && before.socketId !== identity.socketId) {
      closeSocket(before.socket, CLOSE_CODES.replaced, "Another process connected with this node's token.");
    }
    const node = roster.join(identity, socket, hello);
    roster.send(node, {
      type: "welcome",
      protocolVersion: PROTOCOL_VERSION,
      heartbeatMs: roster.heartbeatMs,
      policy: rules.policy,
    });
    this.#reconcile(node, hello, sameProcess, lastSeenAt);
    this.#calls.resend(node);
    if (node.draining && !hello.draining) roster.send(node, { type: "drain" });
  }

  /** Brings what the node says it holds and what the pool has given it into line. */
  #reconcile(node: PoolNode, hello: Hello, sameProcess: boolean, lastSeenAt: number): void {
    const listed = new Set<Job>();
    for (const lease of hello.leases) {
      const job = this.#parts.store.get(lease.jobId);
      if (job?.attempt === lease.attempt && job.nodeId === node.id) listed.add(job);
      // A result may be in memory alone, so the node must keep it until its callback is answered.
      else if (!(job?.kind === "task" && job.ending?.result))
        this.#parts.roster.send(node, { type: "cancel", ...lease });
    }
    for (const job of [...node.held]) {
      if (job.phase !== "running") continue;
      if (listed.has(job) || sameProcess) this.#deskOf(job).reclaimed(job, listed.has(job));
      else this.#deskOf(job).lost(job, lastSeenAt);
    }
  }
}
