import type { Logger } from "pino";
import { type Bytes, randomHex } from "../../../protocol/encoding.ts";
import { FailureError } from "../../../protocol/errors.ts";
import type { Payload, SessionJob } from "../../../protocol/jobs.ts";
import type { Call } from "../../../protocol/node-messages.ts";
import { parseProxy } from "../../../protocol/proxy.ts";
import { seal } from "../../../protocol/sealing.ts";
import type { ActionsRequest, CloseReason } from "../../../protocol/sessions.ts";
import { runAction, runActions } from "../actions/run.ts";
import { actionFailed } from "../actions/step.ts";
import { finishTrace, startTrace, TRACE_LABEL } from "../actions/trace.ts";
import { Workspace } from "../actions/workspace.ts";
import type { ContextLease } from "../browsers/types.ts";
import { ignore, unlessAborted } from "../browsers/waiting.ts";
import { Route, targetOf } from "../egress/route.ts";
import { errorText } from "../error-text.ts";
import type { JobControls } from "../jobs/held-jobs.ts";
import { Parcel } from "../jobs/parcel.ts";
import type { Report } from "../jobs/transfer.ts";
import type { RunnerParts } from "../tasks/runner.ts";
import { within } from "../waiting.ts";
import type { Lifetime } from "./lifetime.ts";

/** Less than the gateway waits for a session to open. */
const OPEN_TIMEOUT_MS = 80_000;
const LAST_REPLY_MS = 5000;
const TRACE_MS = 30_000;

/** One open browser context, from the `open` call to the report that it has closed. */
export class Session {
  readonly #parts: RunnerParts;
  readonly #opening: Call;
  readonly #controls: JobControls;
  readonly #lifetime: Lifetime;
  readonly #logger: Logger;
  /** Aborts when the session starts to close, with what the action in hand is told. */
  readonly #closing = new AbortController();
  #job!: SessionJob;
  #workspace!: Workspace;
  #route: Route | undefined;
  #lease: ContextLease | undefined;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(parts: RunnerParts, opening: Call, controls: JobControls, lifetime: Lifetime) {
    this.#parts = parts;
    this.#opening = opening;
    this.#controls = controls;
    this.#lifetime = lifetime;
    this.#logger = parts.logger.child({ sessionId: opening.jobId, engine: opening.engine });
  }

  /** Throws a FailureError if the session cannot open. */
  async open(): Promise<void> {
    const { browsers, rules, reporting } = this.#parts;
    const { key, input, engine = browsers.offers[0]?.name ?? "chromium" } = this.#opening;
    const late = new AbortController();
    const timer = setTimeout(
      () => late.abort(new FailureError("timeout", "The session did not open in time.")),
      OPEN_TIMEOUT_MS,
    );
    const signal = AbortSignal.any([this.#controls.signal, late.signal]);
    try {
      const job = await this.#controls.transfer.open<SessionJob>(key, input);
      const { os, locale, timezone, geolocation, viewport, ignoreTlsErrors, url, waitUntil } = job;
      const route = new Route(rules, job.proxy === undefined ? undefined : parseProxy(job.proxy));
      this.#job = job;
      this.#route = route;
      if (url) route.check(targetOf(new URL(url)));
      const request = { engine, os, locale, timezone, geolocation, viewport, ignoreTlsErrors, longLived: true };
      const lease = await browsers.lease(request, signal);
      this.#lease = lease;
      lease.egress.bind(route);
      this.#workspace = new Workspace({ lease, route, reporting });
      const alive = AbortSignal.any([signal, lease.lost]);
      if (job.trace) await unlessAborted(startTrace(lease.context), alive);
      const options = { artifacts: new Parcel(key), signal: alive, stopOnError: true };
      if (url) await runAction(this.#workspace, { type: "navigate", url, waitUntil }, options);
      alive.throwIfAborted();
      this.#logger.info("session opened");
    } finally {
      clearTimeout(timer);
    }
  }

  /** Resolves when the session has closed. */
  async run(): Promise<Report> {
    const { lost } = this.#workspace.lease;
    const openedAt = performance.now();
    lost.addEventListener("abort", () => this.#stop("browser_crashed"));
    this.#lifetime.start(this.#job);
    const reason = await unlessAborted(this.#lifetime.ended, this.#controls.signal);
    const durationMs = Math.round(performance.now() - openedAt);
    this.#stop(reason);
    await within(this.#queue, LAST_REPLY_MS);
    const trace = lost.aborted ? undefined : await this.#sealTrace();
    this.#logger.info({ reason, durationMs, ...this.#route?.traffic() }, "session closed");
    return { outcome: { status: "closed", reason, durationMs, trace: trace?.stored }, blobs: trace?.blobs ?? [] };
  }

  /** Calls run in the order in which they came. */
  act(call: Call): Promise<Payload> {
    const running = this.#lifetime.during(() => this.#queue.then(() => this.#act(call)));
    this.#queue = running.catch(ignore);
    return running;
  }

  /** Frees the browser, whether or not the session ever opened. */
  release(): void {
    this.#stop("open_failed");
    this.#route?.close();
    void this.#lease?.release();
  }

  #stop(reason: CloseReason): void {
    this.#lifetime.end(reason);
    const closed = actionFailed("session_closed", `The session closed (${reason}) during this action.`);
    this.#closing.abort(this.#lease?.lost.reason ?? closed);
  }

  async #act({ key, input }: Call): Promise<Payload> {
    const { transfer } = this.#controls;
    this.#closing.signal.throwIfAborted();
    const { actions, stopOnError } = await transfer.open<ActionsRequest>(key, input);
    const artifacts = new Parcel(key);
    const results = await runActions(this.#workspace, actions, {
      artifacts,
      stopOnError,
      signal: this.#closing.signal,
    });
    const { payload, blobs } = await artifacts.seal({ results });
    const refusal = await transfer.upload(blobs);
    if (refusal)
      throw new FailureError("node_lost", `The actions ran, but their results were refused (${refusal.status}).`);
    return payload;
  }

  /** A trace that fails must not keep the session from closing. */
  async #sealTrace() {
    if (!this.#job.trace) return undefined;
    try {
      const bytes = await within(finishTrace(this.#workspace.lease.context), TRACE_MS);
      if (!bytes) throw new Error("It took too long");
      const name = `artifact-${randomHex(8)}`;
      const blobs = [{ name, artifact: TRACE_LABEL, sealed: await seal(this.#opening.key, bytes as Bytes) }];
      return { stored: { blob: name, contentType: TRACE_LABEL.contentType, bytes: bytes.length }, blobs };
    } catch (error) {
      this.#logger.warn({ cause: errorText(error) }, "could not save a session's trace");
      return undefined;
    }
  }
}
