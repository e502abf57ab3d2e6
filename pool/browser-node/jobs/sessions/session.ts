import type { Logger } from "pino";
import { type Bytes, randomHex } from "../../../../protocol/encoding.ts";
import { FailureError } from "../../../../protocol/errors.ts";
import type { Payload, StoredArtifact } from "../../../../protocol/jobs.ts";
import type { LiveRequest } from "../../../../protocol/live-view.ts";
import type { Call } from "../../../../protocol/node-messages.ts";
import { seal } from "../../../../protocol/sealing.ts";
import type { ActionsRequest, CloseReason } from "../../../../protocol/sessions.ts";
import { runActions } from "../../page/actions/run-list.ts";
import { TRACE_LABEL } from "../../page/outputs/trace.ts";
import { errorText } from "../../support/error-text.ts";
import { actionFailed } from "../../support/failures.ts";
import { ignore, unlessAborted, withDeadline, within } from "../../support/waiting.ts";
import type { JobControls } from "../held-jobs.ts";
import { LiveView } from "../live-view/live-view.ts";
import { ResultBuilder, type SealedBlob } from "../result-builder.ts";
import type { JobServices } from "../services.ts";
import type { JobReport } from "../transfer.ts";
import { type Autosave, startAutosave } from "./autosave.ts";
import type { Lifetime } from "./lifetime.ts";
import { type Opened, openBrowser } from "./opening.ts";

// Together less than the gateway waits for a session to close.
const LAST_REPLY_MS = 5000;
const TRACE_MS = 20_000;
const LAST_SAVE_MS = 60_000;

export interface SessionOptions {
  node: JobServices;
  /** The `open` call. */
  call: Call;
  controls: JobControls;
  lifetime: Lifetime;
}

/** One open browser context, until the report that it has closed. */
export class Session {
  readonly #options: SessionOptions;
  readonly #opened: Opened;
  readonly #logger: Logger;
  readonly #liveView: LiveView;
  readonly #profile: Autosave | undefined;
  /** Aborts when the session starts to close, with the error for the running action. */
  readonly #closing = new AbortController();
  #queue: Promise<unknown> = Promise.resolve();

  /** Throws a FailureError if the session cannot open. */
  static async open(options: SessionOptions): Promise<Session> {
    return new Session(options, await openBrowser(options.node, options.call, options.controls));
  }

  private constructor(options: SessionOptions, opened: Opened) {
    const { node, call, controls } = options;
    const { tabs, lease } = opened.scope;
    const access = opened.job.profileAccess;
    this.#options = options;
    this.#opened = opened;
    this.#logger = node.logger.child({ sessionId: call.jobId, engine: lease.engine.name });
    this.#liveView = new LiveView(() => tabs.active.page, lease.engine);
    const target = access && { access, transfer: controls.transfer, context: lease.context };
    this.#profile = target && startAutosave(target, node.profileSaveMs, this.#logger);
  }

  /** Resolves when the session has closed. If the job is cancelled, it rejects and saves nothing. */
  async run(): Promise<JobReport> {
    const { lifetime, controls } = this.#options;
    const { lease, route } = this.#opened.scope;
    const openedAt = performance.now();
    this.#logger.info("session opened");
    const onLost = (): void =>
      this.#stop(lease.lost.reason.code === "resource_limit" ? "resource_limit" : "browser_crashed");
    lease.lost.addEventListener("abort", onLost);
    if (lease.lost.aborted) onLost();
    lifetime.start(this.#opened.job);
    try {
      const reason = await unlessAborted(lifetime.ended, controls.signal);
      const durationMs = Math.round(performance.now() - openedAt);
      this.#stop(reason);
      const trace = await unlessAborted(this.#finish(), controls.signal);
      this.#logger.info({ reason, durationMs, ...route.traffic() }, "session closed");
      return {
        outcome: { status: "closed", reason, durationMs, trace: trace?.stored },
        blobs: trace ? [trace.blob] : [],
      };
    } finally {
      this.#stop("node_lost");
      void lease.release();
    }
  }

  /** Calls run in the order in which they came. */
  act(call: Call): Promise<Payload> {
    const running = this.#options.lifetime.during(() => this.#queue.then(() => this.#act(call)));
    this.#queue = running.catch(ignore);
    return running;
  }

  /** It does not wait for actions. A session that somebody watches is not idle. */
  watch({ key, input }: Call): Promise<Payload> {
    return this.#options.lifetime.during(async () => {
      const request = await this.#options.controls.transfer.open<LiveRequest>(key, input);
      return this.#answer(
        new ResultBuilder(key),
        await unlessAborted(this.#liveView.handle(request), this.#closing.signal),
      );
    });
  }

  #stop(reason: CloseReason): void {
    if (this.#closing.signal.aborted) return;
    const closed = actionFailed("session_closed", `The session closed (${reason}) during this action.`);
    this.#options.lifetime.end(reason);
    this.#closing.abort(this.#opened.scope.lease.lost.reason ?? closed);
    this.#profile?.stop();
    this.#liveView.close();
  }

  async #act({ key, input }: Call): Promise<Payload> {
    const { signal } = this.#closing;
    signal.throwIfAborted();
    const request = await this.#options.controls.transfer.open<ActionsRequest>(key, input);
    const artifacts = new ResultBuilder(key);
    const results = await runActions(this.#opened.scope, request, { artifacts, signal });
    return this.#answer(artifacts, { results });
  }

  async #answer(builder: ResultBuilder, value: unknown): Promise<Payload> {
    const { payload, blobs } = await builder.seal(value);
    const refusal = await this.#options.controls.transfer.upload(blobs);
    if (!refusal) return payload;
    throw new FailureError("node_lost", `The call ran, but the gateway refused its results (${refusal.status}).`);
  }

  /** Lets the running call answer, then saves what outlives the session. No failure here keeps it from closing. */
  async #finish(): Promise<{ stored: StoredArtifact; blob: SealedBlob } | undefined> {
    const { recording, scope } = this.#opened;
    await within(this.#queue, LAST_REPLY_MS);
    if (scope.lease.lost.aborted) return undefined;
    const tracing = recording && withDeadline(recording.finish(), TRACE_MS, "Writing the trace");
    const trace = await Promise.resolve(tracing).catch((error: unknown) =>
      this.#logger.warn({ cause: errorText(error) }, "could not save the trace"),
    );
    if (this.#profile) await within(this.#profile.save(), LAST_SAVE_MS);
    if (!trace) return undefined;
    const name = `artifact-${randomHex(8)}`;
    return {
      stored: { blob: name, contentType: TRACE_LABEL.contentType, bytes: trace.length },
      blob: { name, artifact: TRACE_LABEL, sealed: await seal(this.#options.call.key, trace as Bytes) },
    };
  }
}
