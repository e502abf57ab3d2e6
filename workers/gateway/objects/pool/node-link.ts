import {
  CLOSE_CODES,
  type Hello,
  type NodeMessage,
  nodeMessageSchema,
  PROTOCOL_VERSION,
} from "../../../../protocol/node-messages.ts";
import type { PoolJob } from "./jobs.ts";
import { closeSocket, type PoolNode, type SocketIdentity } from "./pool-nodes.ts";
import type { PoolParts } from "./scheduler.ts";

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

  constructor(parts: PoolParts) {
    this.#parts = parts;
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
    if (message?.type === "hello") this.#hello(socket, message);
    else if (message && node) this.#handle(node, message);
    // From a node that has joined, an unknown message is a newer version's, and is ignored.
    else if (!node) closeSocket(socket, UNREADABLE, "The first message must be a valid hello.");
  }

  /** The node keeps its jobs until its lease ends, because every deploy drops the sockets. */
  closed(socket: WebSocket): void {
    const node = this.#nodeOn(socket);
    if (node) this.#parts.nodes.disconnect(node);
    else closeSocket(socket, 1000, "");
  }

  drain(nodeId: string): void {
    const { nodes } = this.#parts;
    const node = nodes.get(nodeId);
    if (!node) return;
    node.draining = true;
    nodes.save(node);
    nodes.send(node, { type: "drain" });
  }

  revoke(nodeId: string): void {
    const { nodes } = this.#parts;
    const node = nodes.get(nodeId);
    if (node) this.#giveUp(node, CLOSE_CODES.revoked, "The operator revoked this node.");
    nodes.revoke(nodeId);
  }

  expireLeases(): void {
    for (const node of this.#parts.nodes.all()) {
      if (node.held.size > 0 && node.leaseEndsAt <= Date.now()) this.#giveUp(node, 1001, "The lease lapsed.");
    }
  }

  #nodeOn(socket: WebSocket): PoolNode | undefined {
    const { nodeId, socketId } = socket.deserializeAttachment() as SocketIdentity;
    const node = this.#parts.nodes.get(nodeId);
    return node?.socketId === socketId ? node : undefined;
  }

  #giveUp(node: PoolNode, code: number, reason: string): void {
    this.#parts.nodes.disconnect(node, code, reason);
    for (const job of [...node.held]) this.#parts.schedulerOf(job).lost(job, node.lastHeartbeatAt);
  }

  #handle(node: PoolNode, message: Exclude<NodeMessage, Hello>): void {
    const { nodes } = this.#parts;
    if (message.type === "reply") this.#parts.calls.replied(node, message.callId, message.reply);
    else if (message.type === "loaded") {
      // Not saved, which spares each task a write. If the pool restarts, a cancellation is refunded without being counted.
      const job = this.#parts.store.get(message.jobId);
      if (job?.kind === "task" && node.held.has(job) && job.attempt === message.attempt) job.loaded = true;
    } else if (message.type === "draining") {
      node.draining = true;
      nodes.save(node);
    } else {
      node.memoryBytes = message.memoryBytes;
      nodes.renew(node);
      nodes.send(node, { type: "alive" });
    }
  }

  #hello(socket: WebSocket, hello: Hello): void {
    const { nodes, rules } = this.#parts;
    const identity = socket.deserializeAttachment() as SocketIdentity;
    if (nodes.isRevoked(identity.nodeId)) {
      closeSocket(socket, CLOSE_CODES.revoked, "The operator revoked this node.");
      return;
    }
    const before = nodes.get(identity.nodeId);
    const sameProcess = before?.bootId === hello.bootId;
    const lastSeenAt = before?.lastHeartbeatAt ?? 0;
    if (before && before.socketId !== identity.socketId) {
      closeSocket(before.socket, CLOSE_CODES.replaced, "Another process connected with this node's token.");
    }
    const node = nodes.join(identity, socket, hello);
    nodes.send(node, {
      type: "welcome",
      protocolVersion: PROTOCOL_VERSION,
      heartbeatMs: nodes.heartbeatMs,
      policy: rules.policy,
    });
    this.#reconcile(node, hello, sameProcess, lastSeenAt);
    this.#parts.calls.resend(node);
    if (node.draining && !hello.draining) nodes.send(node, { type: "drain" });
  }

  /** Brings what the node says it holds and what the pool has given it into line. */
  #reconcile(node: PoolNode, hello: Hello, sameProcess: boolean, lastSeenAt: number): void {
    const listed = new Set<PoolJob>();
    for (const lease of hello.leases) {
      const job = this.#parts.store.get(lease.jobId);
      if (job?.attempt === lease.attempt && job.nodeId === node.id) listed.add(job);
      // A result may be in memory alone, so the node must keep it until its callback is answered.
      else if (!(job?.kind === "task" && job.ending?.result))
        this.#parts.nodes.send(node, { type: "cancel", ...lease });
    }
    for (const job of [...node.held]) {
      if (job.phase !== "running") continue;
      if (listed.has(job) || sameProcess) this.#parts.schedulerOf(job).reconnected(job, listed.has(job));
      else this.#parts.schedulerOf(job).lost(job, lastSeenAt);
    }
  }
}
