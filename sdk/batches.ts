import type { Action } from "../protocol/actions.ts";
import { LIMITS } from "../protocol/limits.ts";
import type { OutputName } from "../protocol/outputs.ts";
import type { ExtractRules } from "../protocol/page-options.ts";
import type { Batch, BatchAccepted, TaskResult } from "../protocol/tasks.ts";
import { FoxgateError, hasCode } from "./errors.ts";
import { type List, lister, type PageQuery } from "./lists.ts";
import type { AnyTask, EndedTask, ResultOf, TaskInput } from "./task-types.ts";
import { isEnded, type RunOptions, Tasks, UNDO_MS, undo } from "./tasks.ts";
import { type CallOptions, type CreateOptions, route, type Transport, withKey } from "./transport.ts";
import { asTheyCome, onAbort, sleep } from "./waiting.ts";

/** A task that succeeded has a null result here only if that has expired or was erased. */
export type BatchTask<Result = TaskResult> = EndedTask<Result | null>;

export interface ResultsOptions extends CallOptions {
  /** Ids of tasks that you already have. They are not read again. */
  skip?: Iterable<string>;
}

const READERS = 4;
const SHORTEST_POLL_MS = 250;
const LONGEST_POLL_MS = 2000;

export class Batches {
  readonly #http: Transport;
  readonly #tasks: Tasks;

  constructor(http: Transport) {
    this.#http = http;
    this.#tasks = new Tasks(http);
  }

  /** Submits up to 1,000 tasks, all or none. `taskIds` is in their order. */
  create(tasks: readonly TaskInput[], options: CreateOptions = {}): Promise<BatchAccepted> {
    return this.#http.request("POST", "/v1/batches", { ...withKey(options), body: { tasks } });
  }

  async get(id: string, options?: CallOptions): Promise<Batch> {
    return this.#http.request("GET", route`/v1/batches/${id}`, options);
  }

  /** The account's batches with their counts, newest first. */
  list(query?: PageQuery, options?: CallOptions): List<Batch> {
    return lister<Batch>(this.#http, "/v1/batches")(query, options);
  }

  /** Cancels and refunds the tasks that have not ended. */
  async cancel(id: string, options?: CallOptions): Promise<Batch> {
    return this.#http.request("DELETE", route`/v1/batches/${id}`, { ...options, idempotent: true });
  }

  /** Submits a batch and gives each task as it ends, with its `index` in `tasks`. */
  async *run<
    Output extends OutputName = "html",
    const Rules extends ExtractRules | undefined = undefined,
    const Actions extends readonly Action[] | undefined = undefined,
  >(
    tasks: readonly TaskInput<Output, Rules, Actions>[],
    options: RunOptions = {},
  ): AsyncGenerator<BatchTask<ResultOf<Output, Rules, Actions>> & { index: number }> {
    const { idempotencyKey, cancelOnAbort = true, ...call } = withKey(options);
    const sending = { ...call, idempotencyKey, body: { tasks }, graceMs: cancelOnAbort ? UNDO_MS : 0 };
    const batch = await this.#http.request<BatchAccepted>("POST", "/v1/batches", sending);
    const indexes = new Map(batch.taskIds.map((id, index) => [id, index]));
    try {
      for await (const task of this.results(batch, call)) {
        yield { ...(task as BatchTask<ResultOf<Output, Rules, Actions>>), index: indexes.get(task.id) as number };
      }
    } catch (error) {
      // The tasks are paid for, so the caller must be able to come back for them.
      if (error instanceof FoxgateError) error.details.batchId = batch.id;
      throw error;
    } finally {
      if (cancelOnAbort && call.signal?.aborted) await undo((soon) => this.cancel(batch.id, soon));
    }
  }

  /**
   * Gives each task of a batch once, as it ends. Aborting leaves the batch alone.
   * A key without the `read` scope must pass what `create` gave, not just the id.
   */
  async *results(batch: string | BatchAccepted, { skip, ...options }: ResultsOptions = {}): AsyncGenerator<BatchTask> {
    const { id, taskIds } = typeof batch === "string" ? { id: batch, taskIds: undefined } : batch;
    // Leaving the loop early ends the reads that are under way.
    const stop = new AbortController();
    const stopListening = onAbort(options.signal, () => stop.abort(options.signal?.reason));
    const call = { ...options, signal: stop.signal };
    const seen = new Set(skip);
    let endedBefore = 0;
    try {
      for (let pollMs = SHORTEST_POLL_MS; ; pollMs = Math.min(pollMs * 1.5, LONGEST_POLL_MS)) {
        const { total, counts } = await this.get(id, call);
        const ended = total - counts.queued - counts.running;
        if (ended > endedBefore) {
          for await (const task of this.#newlyEnded(id, taskIds, ended, seen, call)) {
            call.signal.throwIfAborted();
            seen.add(task.id);
            yield task;
          }
          endedBefore = ended;
          pollMs = SHORTEST_POLL_MS;
        }
        if (ended === total) return;
        await Promise.all([sleep(pollMs, call.signal), this.#http.pace(2, call.signal)]);
      }
    } finally {
      stopListening();
      stop.abort();
    }
  }

  /** Oldest first. Large metadata can spread them over several pages. */
  async #summaries(batchId: string, call: CallOptions): Promise<AnyTask<null>[]> {
    const summaries: AnyTask<null>[] = [];
    for await (const task of this.#tasks.list({ batchId, limit: LIMITS.batchTasks }, call)) {
      summaries.push({ ...task, result: null } as AnyTask<null>);
    }
    return summaries.reverse();
  }

  /** One listing shows which tasks have ended, so only those with a result or diagnostics cost a request of their own. */
  async *#newlyEnded(
    batchId: string,
    taskIds: string[] | undefined,
    ended: number,
    seen: Set<string>,
    call: CallOptions,
  ): AsyncGenerator<BatchTask> {
    const listed = await this.#summaries(batchId, call).catch((error: unknown) => {
      if (taskIds && hasCode(error, "forbidden")) return null;
      throw error;
    });
    const fresh = (listed ?? []).filter(isEnded).filter((task) => !seen.has(task.id));
    yield* fresh.filter((task) => task.resultExpiresAt === null && task.status !== "failed");

    // Without a listing, tasks are asked in their order until all that ended are found.
    const ids = listed ? fresh.map((task) => task.id) : (taskIds ?? []);
    const unread = ids.filter((id) => !seen.has(id));
    let missing = listed ? unread.length : ended - (ids.length - unread.length);
    if (missing <= 0) return;
    for await (const task of asTheyCome(unread, listed ? READERS : 1, (id) => this.#read(id, call))) {
      if (!isEnded(task)) continue;
      yield task;
      if (--missing === 0) return;
    }
  }

  async #read(id: string, call: CallOptions): Promise<AnyTask<TaskResult | null>> {
    await this.#http.pace(READERS, call.signal);
    return this.#tasks.get(id, call).catch((error: unknown) => {
      if (hasCode(error, "result_expired")) return this.#tasks.get(id, { ...call, result: false });
      throw error;
    });
  }
}
