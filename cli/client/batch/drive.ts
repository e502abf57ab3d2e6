import { setTimeout as sleep } from "node:timers/promises";
import { LIMITS } from "../../../protocol/limits.ts";
import { hasCode } from "../../../sdk/errors.ts";
import { type AccountLimits, ApiError, type Foxgate, InsufficientCreditsError } from "../../../sdk/index.ts";
import { saveArtifacts } from "../artifacts.ts";
import { CommandError, EXIT } from "../exit.ts";
import type { SentBatch } from "./journal.ts";
import type { Progress } from "./progress.ts";
import { firstItems, isShortage, send } from "./send.ts";
import type { Item, Work } from "./work.ts";

/** The second keeps the nodes busy while the first ends. More would only pay further ahead. */
const BATCHES_AT_ONCE = 2;

export interface Run {
  foxgate: Foxgate;
  work: Work;
  progress: Progress;
  artifactFolder: string;
  signal: AbortSignal;
}

async function collect({ foxgate, work, progress, artifactFolder, signal }: Run, batch: SentBatch): Promise<void> {
  const items = new Map(batch.taskIds.map((id, at) => [id, work.items.get(batch.items[at] as string)]));
  const skip = batch.taskIds.filter((id) => work.hasResult(id));
  for await (const task of foxgate.batches.results(batch, { skip, signal })) {
    const { line = null, request } = items.get(task.id) ?? {};
    if (task.result) {
      const destination = { folder: artifactFolder, prefix: `${line ?? 0}-${task.id}` };
      await saveArtifacts(foxgate, { result: task.result, actions: request?.actions }, destination, signal).catch(
        (error: unknown) => {
          if (!hasCode(error, "result_expired")) throw error;
          Object.assign(task, { result: null });
        },
      );
    }
    work.record({ line, ...task });
    if (!task.result) progress.failure(line, task);
    for (const warning of task.result?.warnings ?? []) progress.warning(line, task, warning);
  }
}

function refusal(error: unknown, items: Item[]): unknown {
  if (error instanceof InsufficientCreditsError) {
    return new CommandError(`Out of credits at line ${items[0]?.line}. ${error.message}`, EXIT.outOfCredits);
  }
  if (!(error instanceof ApiError) || error.status >= 429) return error;
  return new CommandError(`Lines ${items[0]?.line} to ${items.at(-1)?.line} were refused: ${error.message}`);
}

/**
 * Collects what was sent before, and with `limits` sends the rest as the queue and the credits allow.
 * If sending has to stop, what is paid for is still collected, and then the reason is thrown.
 */
export async function drive(outer: Run, limits: AccountLimits | null): Promise<void> {
  const failure = new AbortController();
  const run = { ...outer, signal: AbortSignal.any([outer.signal, failure.signal]) };
  const { foxgate, work, progress, signal } = run;
  const collecting = new Set<Promise<unknown>>();
  function follow(batch: SentBatch): void {
    const done: Promise<unknown> = collect(run, batch)
      .catch((error: unknown) => failure.abort(error))
      .finally(() => collecting.delete(done));
    collecting.add(done);
  }

  async function sendAll({ concurrency, maxQueued }: AccountLimits): Promise<void> {
    const fullSize = Math.min(LIMITS.batchTasks, Math.ceil((concurrency + maxQueued) / BATCHES_AT_ONCE));
    for (let size = fullSize, unsent = work.unsent(); unsent.length > 0; ) {
      if (collecting.size >= BATCHES_AT_ONCE) await Promise.race(collecting);
      const items = firstItems(unsent, size);
      // Taken now: a batch that ends while the offer is on its way may have refunded enough for it.
      const underWay = [...collecting];
      try {
        follow(await send(foxgate, work, items, signal));
        [size, unsent] = [Math.min(fullSize, size * 2), work.unsent()];
        progress.isWaiting = false;
      } catch (error) {
        if (!isShortage(error)) throw refusal(error, items);
        const funds = error instanceof InsufficientCreditsError ? error.details : null;
        const fewer = Math.floor(items.length * (funds ? funds.balance / funds.required : 0.5));
        size = Math.max(1, Math.min(fewer, items.length - 1));
        if (items.length > 1) continue;
        progress.isWaiting = !funds;
        if (funds && underWay.length === 0) throw refusal(error, items);
        await (funds ? Promise.race(underWay) : sleep(error.retryAfterMs ?? 1000, null, { signal }));
        if (funds) size = fullSize;
      }
    }
  }

  for (const batch of work.openBatches()) follow(batch);
  try {
    if (limits) await sendAll(limits);
  } finally {
    await Promise.all(collecting);
    signal.throwIfAborted();
  }
}
