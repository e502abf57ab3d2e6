import { LIMITS } from "../../../protocol/limits.ts";
import { hasCode } from "../../../sdk/errors.ts";
import { ApiError, type Foxgate } from "../../../sdk/index.ts";
import { CommandError } from "../exit.ts";
import type { SentBatch } from "./journal.ts";
import type { Item, Work } from "./work.ts";

/** Leaves room for what wraps the tasks. */
export const MOST_BYTES = LIMITS.requestBytes - 64 * 1024;

export const bytesOf = (request: object): number => Buffer.byteLength(JSON.stringify(request)) + 1;

/** A refusal that fewer tasks, or a later try, may get past. */
export const isShortage = (error: unknown): error is ApiError =>
  error instanceof ApiError && ["concurrency_limit", "no_capacity", "insufficient_credits"].includes(error.code);

/** The first `size` items, or as many as fit in one request. */
export function firstItems(items: Item[], size: number): Item[] {
  let bytes = 0;
  return items.slice(0, size).filter((item) => {
    bytes += bytesOf(item.request);
    return bytes <= MOST_BYTES;
  });
}

async function post(foxgate: Foxgate, work: Work, items: Item[], signal: AbortSignal): Promise<SentBatch> {
  const tasks = items.map((item) => item.request);
  const options = { idempotencyKey: work.journal.idempotencyKey, signal };
  // The client's retries would wait for room for all of them, where fewer could go now.
  const accepted = await foxgate.batches.create(tasks, { ...options, maxRetries: 0 }).catch((error: unknown) => {
    if (isShortage(error) || (error instanceof ApiError && error.status < 429)) throw error;
    return foxgate.batches.create(tasks, options);
  });
  const batch = { ...accepted, items: items.map((item) => item.digest) };
  work.accept(batch);
  return batch;
}

/** Offers items to the gateway. If it has already accepted an earlier offer, gives that batch instead. */
export async function send(foxgate: Foxgate, work: Work, items: Item[], signal: AbortSignal): Promise<SentBatch> {
  const earlier = work.journal.offers.toReversed().map((digests) => digests.map((digest) => work.items.get(digest)));
  work.journal.offer(items.map((item) => item.digest));
  for (const offer of [items, ...earlier]) {
    if (!offer.every((item) => item !== undefined)) continue;
    try {
      return await post(foxgate, work, offer, signal);
    } catch (error) {
      if (!hasCode(error, "idempotency_conflict")) throw error;
    }
  }
  throw new CommandError(
    "The last run was stopped just after it paid for some tasks, and the list, options or key have changed since. Run it once as it was.",
  );
}
