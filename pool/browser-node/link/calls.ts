import type { Logger } from "pino";
import { FailureError } from "../../../protocol/errors.ts";
import type { Payload } from "../../../protocol/jobs.ts";
import type { Call, Reply } from "../../../protocol/node-messages.ts";
import { errorText } from "../support/error-text.ts";
import { FairCache } from "../support/fair-cache.ts";

const LIMITS = {
  /** How many ids are remembered. */
  calls: 50_000,
  /** Of the replies that are kept. The call of one that is dropped still does not run again. */
  bytes: 16 * 2 ** 20,
};
const FORGOTTEN: Reply = {
  ok: false,
  error: { code: "action_failed", message: "These actions have run already, and their results are no longer kept." },
};

/** Answers the gateway's calls. One whose id was seen gets the first one's reply, and does not run again. */
export class Calls {
  readonly #work: (call: Call) => Promise<Payload>;
  readonly #logger: Logger;
  readonly #limits: typeof LIMITS;
  readonly #running = new Map<string, Promise<Reply>>();
  readonly #replies: FairCache<Reply>;
  readonly #finished = new Set<string>();

  constructor(work: (call: Call) => Promise<Payload>, logger: Logger, limits = LIMITS) {
    this.#work = work;
    this.#logger = logger;
    this.#limits = limits;
    this.#replies = new FairCache(limits.bytes);
  }

  async answer(call: Call): Promise<Reply> {
    const { callId, operation, accountId = "" } = call;
    // Live view replies are not kept: there are many, and each is soon stale.
    if (operation === "live") return this.#reply(call);
    if (this.#finished.has(callId)) return this.#replies.get(accountId, callId) ?? FORGOTTEN;
    const replying = this.#running.get(callId) ?? this.#reply(call).then((reply) => this.#keep(call, reply));
    this.#running.set(callId, replying);
    return replying;
  }

  async #reply(call: Call): Promise<Reply> {
    try {
      return { ok: true, value: await this.#work(call) };
    } catch (error) {
      if (error instanceof FailureError) return { ok: false, error: error.toFailure() };
      const { jobId, operation } = call;
      this.#logger.error({ jobId, operation, cause: errorText(error) }, "the node failed at a call");
      return {
        ok: false,
        error: { code: "node_lost", message: "The node failed unexpectedly: its log has the cause." },
      };
    }
  }

  #keep({ callId, accountId = "" }: Call, reply: Reply): Reply {
    const bytes = 256 + (reply.ok && "inline" in reply.value ? reply.value.inline.length : 0);
    this.#running.delete(callId);
    this.#finished.add(callId);
    this.#replies.set(accountId, callId, reply, bytes);
    for (const oldest of this.#finished) {
      if (this.#finished.size <= this.#limits.calls) break;
      this.#finished.delete(oldest);
    }
    return reply;
  }
}
