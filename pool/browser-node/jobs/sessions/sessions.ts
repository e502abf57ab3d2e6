import { FailureError } from "../../../../protocol/errors.ts";
import type { Payload } from "../../../../protocol/jobs.ts";
import type { Call } from "../../../../protocol/node-messages.ts";
import type { CloseReason } from "../../../../protocol/sessions.ts";
import type { HeldJobs, JobControls } from "../held-jobs.ts";
import { ResultBuilder } from "../result-builder.ts";
import type { JobServices } from "../services.ts";
import type { JobReport } from "../transfer.ts";
import { Lifetime } from "./lifetime.ts";
import { Session } from "./session.ts";

interface Entry {
  lifetime: Lifetime;
  opened: PromiseWithResolvers<Session>;
}

const gone = (): FailureError => new FailureError("node_lost", "The session is no longer on its node.");

/** The sessions of this node. Each is a held job, so that its lease and its last report are kept like a task's. */
export class Sessions {
  readonly #node: JobServices;
  readonly #jobs: HeldJobs;
  readonly #entries = new Map<string, Entry>();
  #draining = false;

  constructor(node: JobServices, jobs: HeldJobs) {
    this.#node = node;
    this.#jobs = jobs;
  }

  get size(): number {
    return this.#entries.size;
  }

  async open(call: Call): Promise<Payload> {
    const { jobId, key } = call;
    const entry: Entry = { lifetime: new Lifetime(), opened: Promise.withResolvers() };
    const isHeld =
      !this.#draining && this.#jobs.start({ jobId, attempt: 1 }, (controls) => this.#hold(call, entry, controls));
    if (!isHeld) throw new FailureError("no_capacity", "The node is shutting down. Try again.", { retryAfterMs: 1000 });
    await entry.opened.promise.catch((error: Error) => {
      throw error.name === "AbortError" ? gone() : error;
    });
    return (await new ResultBuilder(key).seal(null)).payload;
  }

  async use(jobId: string, work: (session: Session) => Promise<Payload>): Promise<Payload> {
    const entry = this.#entries.get(jobId);
    try {
      if (!entry || entry.lifetime.reason) throw gone();
      return await work(await entry.opened.promise);
    } catch (error) {
      if (entry && !entry.lifetime.reason) throw error;
      // Waits until the gateway has the close report, so that it can give the caller the reason.
      await this.#jobs.ended(jobId);
      throw gone();
    }
  }

  close(jobId: string, reason: CloseReason): void {
    this.#entries.get(jobId)?.lifetime.end(reason);
  }

  drain(): void {
    this.#draining = true;
    for (const { lifetime } of this.#entries.values()) lifetime.drain();
  }

  async #hold(call: Call, { lifetime, opened }: Entry, controls: JobControls): Promise<JobReport | undefined> {
    this.#entries.set(call.jobId, { lifetime, opened });
    const options = { node: this.#node, call, controls, lifetime };
    opened.resolve(Session.open(options));
    try {
      // A failure to open is the reply to the call, and nothing is reported.
      const session = await opened.promise.catch(() => undefined);
      return await session?.run();
    } finally {
      lifetime.end("open_failed");
      this.#entries.delete(call.jobId);
    }
  }
}
