import type { Call, Reply } from "../../../../protocol/node-messages.ts";
import type { PoolNode, PoolNodes } from "./pool-nodes.ts";
import { Waiters } from "./waiters.ts";

/** Calls to nodes that await their reply. A node runs a call once however often it is sent, so resending is safe. */
export class NodeCalls {
  readonly #nodes: PoolNodes;
  readonly #open = new Map<string, { nodeId: string; call: Call }>();
  readonly #waiters = new Waiters<Reply>();

  constructor(nodes: PoolNodes) {
    this.#nodes = nodes;
  }

  /** Gives undefined if the time runs out, or the job ends, before the reply. */
  async make(node: PoolNode, call: Call, timeoutMs: number): Promise<Reply | undefined> {
    this.#open.set(call.callId, { nodeId: node.id, call });
    this.#nodes.send(node, call);
    const reply = await this.#waiters.wait(call.callId, timeoutMs);
    this.#open.delete(call.callId);
    return reply;
  }

  replied(node: PoolNode, callId: string, reply: Reply): void {
    if (this.#open.get(callId)?.nodeId === node.id) this.#waiters.wake(callId, reply);
  }

  resend(node: PoolNode): void {
    for (const { nodeId, call } of this.#open.values()) if (nodeId === node.id) this.#nodes.send(node, call);
  }

  abandon(jobId: string): void {
    for (const [callId, { call }] of this.#open) {
      if (call.jobId !== jobId) continue;
      this.#open.delete(callId);
      this.#waiters.wake(callId, undefined);
    }
  }
}
