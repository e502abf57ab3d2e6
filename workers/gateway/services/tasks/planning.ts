import { type Bytes, toUtf8 } from "../../../../protocol/encoding.ts";
import type { TaskJob } from "../../../../protocol/jobs.ts";
import { destinationUrl } from "../../../../protocol/page-options.ts";
import {
  browserRequirement,
  mayHaveSideEffects,
  requiredCapabilities,
  type TaskSpec,
} from "../../../../protocol/tasks.ts";
import { newId } from "../../platform/ids.ts";
import type { CustomerContext } from "../accounts/customer.ts";
import { type PreparedInput, prepareInput } from "../jobs/payloads.ts";
import { quoteJob } from "../jobs/quote.ts";
import { createProfileBinder } from "../profiles/binding.ts";
import { callbackWebhooks } from "../webhooks/callbacks.ts";
import { cacheKeyOf, findCached } from "./cache.ts";
import { longestLifeMs, type TaskOrder } from "./pool.ts";
import type { TaskRow } from "./tables.ts";

/** A task that is ready for admission: its row for D1, and its order for the pool. */
export interface PlannedTask {
  row: TaskRow;
  order: TaskOrder;
  /** For the node. A cached task has none. */
  input: PreparedInput | null;
  /** JSON: as it was sent, to show and to run again. */
  request: Bytes;
  metadata: Bytes | null;
}

/** An `auto` task with side effects goes straight to a browser, because trying `http` first could run it twice. */
const startsWithoutBrowser = (spec: TaskSpec): boolean =>
  spec.mode === "http" || (spec.mode === "auto" && !browserRequirement(spec) && !mayHaveSideEffects(spec));

/** Prices, checks and seals tasks. It takes the same few queries for a batch as for one task. */
export async function planTasks(context: CustomerContext, specs: TaskSpec[]): Promise<PlannedTask[]> {
  const { env, caller } = context;
  const createdAt = Date.now();
  const webhookIds = await callbackWebhooks(context, specs);
  const cacheKeys = await Promise.all(specs.map((spec) => cacheKeyOf(env, spec)));
  const cached = await findCached(context, specs, cacheKeys);
  const bindProfile = await createProfileBinder(context, specs);

  async function plan(spec: TaskSpec, position: number): Promise<PlannedTask> {
    const id = newId("task");
    const { macro: _macro, query: _query, params: _params, metadata, ...fields } = spec;
    const url = destinationUrl(spec);
    const { pool, target, otherHosts, prices: listed } = quoteJob(caller.settings, { ...spec, url });

    const job: TaskJob = await bindProfile({ ...fields, url }, id);
    const hit = cached[position] ?? null;
    const input = hit ? null : await prepareInput(env, id, "spec", job);
    const firstRun = startsWithoutBrowser(spec) ? "http" : "browser";
    const mayEscalate = spec.mode === "auto" && firstRun === "http";
    const prices = hit ? { http: 0, browser: 0 } : { http: listed.http, browser: listed.browser };
    const order: TaskOrder = {
      id,
      accountId: caller.account.id,
      host: target.host,
      ...(otherHosts.length > 0 && { otherHosts }),
      needs: { slot: firstRun, engine: spec.engine ?? null, capabilities: requiredCapabilities(spec) },
      mayEscalate,
      retryable: spec.retry ?? !mayHaveSideEffects(spec),
      preemptible: !mayHaveSideEffects(spec) && spec.retry !== false,
      maxRefundsPerDay: caller.limits.maxRefundsPerDay,
      timeoutMs: spec.timeoutMs,
      queueTimeoutMs: spec.queueTimeoutMs,
      prices,
      charged: mayEscalate ? Math.max(prices.http, prices.browser) : prices[firstRun],
      profileId: job.profileAccess?.id ?? null,
      cached: hit,
      spec: input?.payload ?? { inline: "" },
      hasBlobs: input !== null && "blob" in input.payload,
    };
    const row: TaskRow = {
      id,
      accountId: caller.account.id,
      keyId: caller.key.id,
      batchId: null,
      pool,
      status: "queued",
      mode: spec.mode,
      ...target,
      credits: order.charged,
      attempts: 0,
      createdAt,
      startedAt: null,
      finishedAt: null,
      deadlineAt: createdAt + longestLifeMs(order),
      purgeAt: null,
      hasBlobs: 0,
      cachedFrom: hit?.taskId ?? null,
      cacheKey: hit ? null : (cacheKeys[position] ?? null),
      idempotencyKey: null,
      requestDigest: null,
      webhookId: webhookIds[position] ?? null,
      callbackUrl: spec.callbackUrl ?? null,
      error: null,
      chargeKept: 0,
      metadata: metadata === undefined ? null : JSON.stringify(metadata),
      packedRequest: null,
      packedMetadata: null,
      weight: 0,
      purged: 0,
    };
    const request = toUtf8(JSON.stringify({ ...spec, metadata: undefined }));
    return { row, order, input, request, metadata: row.metadata === null ? null : toUtf8(row.metadata) };
  }

  return Promise.all(specs.map(plan));
}
