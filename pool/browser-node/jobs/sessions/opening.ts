import { identityOf } from "../../../../protocol/browser-options.ts";
import { FailureError } from "../../../../protocol/errors.ts";
import type { SessionJob } from "../../../../protocol/jobs.ts";
import type { Call } from "../../../../protocol/node-messages.ts";
import { parseProxy } from "../../../../protocol/proxy.ts";
import type { ContextLease } from "../../browsers/types.ts";
import { Route, targetOf } from "../../network/egress/route.ts";
import { runAction } from "../../page/actions/run.ts";
import { type ActionScope, createActionScope } from "../../page/actions/scope.ts";
import { type Recording, startTrace } from "../../page/outputs/trace.ts";
import { applyRequestOptions } from "../../page/request-options.ts";
import { unlessAborted } from "../../support/waiting.ts";
import type { JobControls } from "../held-jobs.ts";
import { loadProfile } from "../profiles/profile.ts";
import { leaseWithState } from "../profiles/restore.ts";
import { ResultBuilder } from "../result-builder.ts";
import type { JobServices } from "../services.ts";

/** Less than the gateway waits for a session to open. */
const OPEN_TIMEOUT_MS = 80_000;

export interface Opened {
  job: SessionJob;
  scope: ActionScope;
  recording: Recording | undefined;
}

/** Gets a session its browser and its first page. If that fails, it holds nothing. */
export async function openBrowser(node: JobServices, call: Call, controls: JobControls): Promise<Opened> {
  const { browsers, rules, reporting, tempDir } = node;
  const { key, input, engine = browsers.offers[0]?.name ?? "chromium" } = call;
  const { transfer } = controls;
  const job = await transfer.open<SessionJob>(key, input);
  const { locale, ignoreTlsErrors, url, waitUntil, profileAccess: access } = job;
  const identity = identityOf(job);
  const route = new Route(rules, job.proxy === undefined ? undefined : parseProxy(job.proxy));
  const late = new AbortController();
  const timeout = new FailureError("timeout", `The session did not open within ${OPEN_TIMEOUT_MS} ms.`);
  const timer = setTimeout(() => late.abort(timeout), OPEN_TIMEOUT_MS);
  const signal = AbortSignal.any([controls.signal, late.signal]);
  let held: ContextLease | undefined;
  try {
    if (url) route.check(targetOf(new URL(url)));
    const profile =
      access && (await unlessAborted(loadProfile({ access, transfer, browsers, engine, identity }), signal));
    const request = { engine, ...identity, ...profile, ignoreTlsErrors, longLived: true };
    const lease = await leaseWithState(browsers, request, signal);
    held = lease;
    lease.egress.bind(route);
    const scope = createActionScope({ lease, route, tempDir, locale, reporting });
    const alive = AbortSignal.any([signal, lease.lost]);
    await unlessAborted(applyRequestOptions(lease, route, job), alive);
    const recording = job.trace ? await unlessAborted(startTrace(lease.context, tempDir), alive) : undefined;
    const options = { artifacts: new ResultBuilder(key), signal: alive };
    if (url) await runAction(scope, { type: "navigate", url, waitUntil }, options);
    alive.throwIfAborted();
    return { job, scope, recording };
  } catch (error) {
    route.close();
    void held?.release();
    if (!signal.aborted) held?.throwIfLost();
    throw error;
  } finally {
    clearTimeout(timer);
  }
}
