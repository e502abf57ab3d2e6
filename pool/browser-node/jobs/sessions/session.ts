import type { Logger } from "pino";
import { type Bytes, randomHex } from "../../../../protocol/encoding.ts";
import { FailureError } from "../../../../protocol/errors.ts";
import type { Payload, StoredArtifact } from "../../../../protocol/jobs.ts";
import type { LiveRequest } from "../../../../protocol/live-view.ts";
import type { Call } from "../../../../protocol/node-messages.ts";
import { seal } from "../../../../protocol/sealing.ts";
import type { ActionsRequest, CloseReason } from "../../../../protocol/sessions.ts";
import { runActions } from "../../page/actions/call.ts";
import { TRACE_LABEL } from "../../page/outputs/trace.ts";
import { errorText } from "../../support/error-text.ts";
import { actionFailed } from "../../support/failures.ts";
import { ignore, unlessAborted, withDeadline, within } from "../../support/waiting.ts";
import type { JobControls } from "../held-jobs.ts";
import { LiveView } from "../live-view/live-view.ts";
import { Parcel, type SealedBlob } from "../parcel.ts";
import type { RunnerParts } from "../services.ts";
import type { Report } from "../transfer.ts";
import type { Lifetime } from "./lifetime.ts";
import { type Opened, openBrowser } from "./opening.ts";
import { type ProfileKeeper, startAutosave } from "./profile-keeper.ts";

// Together less than the gateway waits for a session to close.
const LAST_REPLY_MS = 5000;
const TRACE_MS = 20_000;
const LAST_SAVE_MS = 60_000;

export interface SessionSetting {
  parts: RunnerParts;
  /** The `open` call. */
  call: Call;
  controls: JobControls;
  lifetime: Lifetime;
}

/** One open browser context, until the report that it has closed. */
export class Session {
  readonly #setting: SessionSetting;
  readonly #opened: Opened;
  readonly #logger: Logger;
  readonly #liveView: LiveView;
  readonly #profile: ProfileKeeper | undefined;
  /** Aborts when the session starts to close, with what the action in hand is told. */
  readonly #closing = new AbortController();
  #queue: Promise<unknown> = Promise.resolve();

  /** Throws a FailureError if the session cannot open. */
  static async open(setting: SessionSetting): Promise<Session> {
    return new Session(setting, await openBrowser(setting.parts, setting.call, setting.controls));
  }

  private constructor(setting: SessionSetting, opened: Opened) {
    const { parts, call, controls } = setting;
    const { tabs, lease } = opened.workspace;
    const access = opened.job.profileAccess;
    this.#setting = setting;
    this.#opened = opened;
    this.#logger = parts.logger.child({ sessionId: call.jobId, engine: lease.engine.name });
    this.#liveView = new LiveView(() => tabs.active.page, lease.engine);
    const target = access && { access, transfer: controls.transfer, context: lease.context };
    this.#profile = target && startAutosave(target, parts.profileSaveMs, this.#logger);
  }

  /** Resolves when the session has closed. If the job is cancelled, it rejects and saves nothing. */
  async run(): Promise<Report> {
    const { lifetime, controls } = this.#setting;
    const { lease, route } = this.#opened.workspace;
    const openedAt = performance.now();
    this.#logger.info("session opened");
    lease.lost.addEventListener("abort", () => this.#stop("browser_crashed"));
    if (lease.lost.aborted) this.#stop("browser_crashed");
    lifetime.start(this.#opened.job);
    try {
      const reason = await unlessAborted(lifetime.ended, controls.signal);
      const durationMs = Math.round(performance.now() - openedAt);
      this.#stop(reason);
      const trace = await unlessAborted(this.#windUp(), controls.signal);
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
    const running = this.#setting.lifetime.during(() => this.#queue.then(() => this.#act(call)));
    this.#queue = running.catch(ignore);
    return running;
  }

  /** It does not wait for actions. A session that somebody watches is not idle. */
  watch({ key, input }: Call): Promise<Payload> {
    return this.#setting.lifetime.during(async () => {
      const request = await this.#setting.controls.transfer.open<LiveRequest>(key, input);
      return this.#answer(new Parcel(key), await unlessAborted(this.#liveView.handle(request), this.#closing.signal));
    });
  }

  #stop(reason: CloseReason): void {
    if (this.#closing.signal.aborted) return;
    const closed = actionFailed("session_closed", `The session closed (${reason}) during this action.`);
    this.#setting.lifetime.end(reason);
    this.#closing.abort(this.#opened.workspace.lease.lost.reason ?? closed);
    this.#profile?.stop();
    this.#liveView.close();
  }

  async #act({ key, input }: Call): Promise<Payload> {
    const { signal } = this.#closing;
    signal.throwIfAborted();
    const request = await this.#setting.controls.transfer.open<ActionsRequest>(key, input);
    const artifacts = new Parcel(key);
    const results = await runActions(this.#opened.workspace, request, { artifacts, signal });
    return this.#answer(artifacts, { results });
  }

  async #answer(parcel: Parcel, value: unknown): Promise<Payload> {
    const { payload, blobs } = await parcel.seal(value);
    const refusal = await this.#setting.controls.transfer.upload(blobs);
    if (!refusal) return payload;
    throw new FailureError("node_lost", `The call ran, but the gateway refused its results (${refusal.status}).`);
  }

  /** Lets the call in hand answer, then saves what outlives the session. No failure here keeps it from closing. */
  async #windUp(): Promise<{ stored: StoredArtifact; blob: SealedBlob } | undefined> {
    const { recording, workspace } = this.#opened;
    await within(this.#queue, LAST_REPLY_MS);
    if (workspace.lease.lost.aborted) return undefined;
    const tracing = recording && withDeadline(recording.finish(), TRACE_MS, "Writing the trace");
    const trace = await Promise.resolve(tracing).catch((error: unknown) =>
      this.#logger.warn({ cause: errorText(error) }, "could not save the trace"),
    );
    if (this.#profile) await within(this.#profile.save(), LAST_SAVE_MS);
    if (!trace) return undefined;
    const name = `artifact-${randomHex(8)}`;
    return {
      stored: { blob: name, contentType: TRACE_LABEL.contentType, bytes: trace.length },
      blob: { name, artifact: TRACE_LABEL, sealed: await seal(this.#setting.call.key, trace as Bytes) },
    };
  }
}
