import type { Action } from "../protocol/actions.ts";
import type { OutputName } from "../protocol/outputs.ts";
import type { ExtractRules } from "../protocol/page-options.ts";
import type { Mode, ShownRequest, TaskResult, TaskStatus, TaskSummary } from "../protocol/tasks.ts";
import { FoxgateError } from "./errors.ts";
import { type List, lister, type PageQuery, type TimeRange } from "./lists.ts";
import type { AnyTask, EndedTask, ResultOf, TaskInput } from "./task-types.ts";
import { type CallOptions, type CreateOptions, route, type Transport, withKey } from "./transport.ts";
import { sleep } from "./waiting.ts";

export interface TaskQuery extends PageQuery, TimeRange {
  status?: TaskStatus;
  mode?: Mode;
  host?: string;
  /** A task's or a batch's id, or a part of the URL. A page of a search can be short or empty and not be the last. */
  q?: string;
  keyId?: string;
  batchId?: string;
}

export interface RunOptions extends CreateOptions {
  /** Default true: aborting cancels what was paid for, which refunds it. With false it runs on and is charged. */
  cancelOnAbort?: boolean;
}

/** Under the 60 s after which many proxies drop a silent request. */
const WAIT_MS = 50_000;
const SHORTEST_POLL_MS = 500;
/** How long an aborted call may take to learn what it made, and again to undo it. */
export const UNDO_MS = 5000;

export const isEnded = <Result>(task: AnyTask<Result>): task is EndedTask<Result> =>
  task.status !== "queued" && task.status !== "running";

/** The caller is about to hear of its abort, so a failure here has nobody to go to. */
export async function undo(call: (options: CallOptions) => Promise<unknown>): Promise<void> {
  await call({ signal: AbortSignal.timeout(UNDO_MS) }).catch(() => {});
}

export class Tasks {
  readonly #http: Transport;

  constructor(http: Transport) {
    this.#http = http;
  }

  /** Submits a task, and answers when it ends or after `waitMs` (default 0). */
  create<
    Output extends OutputName = "html",
    const Rules extends ExtractRules | undefined = undefined,
    const Actions extends readonly Action[] | undefined = undefined,
  >(
    request: TaskInput<Output, Rules, Actions>,
    { waitMs, ...options }: CreateOptions & { waitMs?: number } = {},
  ): Promise<AnyTask<ResultOf<Output, Rules, Actions>>> {
    return this.#http.request("POST", "/v1/tasks", { ...withKey(options), query: { waitMs }, body: request });
  }

  /** With `result: false` the result is null, and a task whose result has expired can still be read. */
  get(id: string, options: CallOptions & { waitMs?: number; result: false }): Promise<AnyTask<null>>;
  get(id: string, options?: CallOptions & { waitMs?: number; result?: true }): Promise<AnyTask>;
  async get(
    id: string,
    { waitMs, result, ...options }: CallOptions & { waitMs?: number; result?: boolean } = {},
  ): Promise<AnyTask<TaskResult | null>> {
    return this.#http.request("GET", route`/v1/tasks/${id}`, { ...options, query: { waitMs, result } });
  }

  /** Waits for a task to end, however long that takes. Aborting leaves the task alone. */
  async wait(id: string, options: CallOptions = {}): Promise<EndedTask> {
    for (;;) {
      const askedAt = Date.now();
      const task = await this.get(id, { ...options, waitMs: WAIT_MS });
      if (isEnded(task)) return task;
      // A gateway that cannot reach its pool answers at once.
      await sleep(Math.max(0, askedAt + SHORTEST_POLL_MS - Date.now()), options.signal);
    }
  }

  /** The task's request with its secrets hidden. It expires as a result does. */
  async request(id: string, options?: CallOptions): Promise<ShownRequest> {
    return this.#http.request("GET", route`/v1/tasks/${id}/request`, options);
  }

  /** Submits the task's request again, secrets included, as a new task that is charged as usual. */
  async rerun(id: string, { waitMs, ...options }: CreateOptions & { waitMs?: number } = {}): Promise<AnyTask> {
    return this.#http.request("POST", route`/v1/tasks/${id}/rerun`, { ...withKey(options), query: { waitMs } });
  }

  /**
   * Cancels and refunds a live task. On one that has ended it erases the result, diagnostics and request, unless `erase`
   * is false. `purge` also removes the URL, metadata and error text from history.
   */
  async cancel(
    id: string,
    { erase, purge, ...options }: CallOptions & { erase?: boolean; purge?: boolean } = {},
  ): Promise<TaskSummary> {
    return this.#http.request("DELETE", route`/v1/tasks/${id}`, { ...options, query: { erase, purge } });
  }

  /** History, newest first, without results. */
  list(query?: TaskQuery, options?: CallOptions): List<TaskSummary> {
    return lister<TaskSummary, TaskQuery>(this.#http, "/v1/tasks")(query, options);
  }

  /** Every matching row of the history, as CSV. */
  exportCsv(query?: TaskQuery, options?: CallOptions): Promise<string> {
    return this.#http.request("GET", "/v1/tasks", { ...options, query: { ...query, format: "csv" }, as: "text" });
  }
}

export async function runTask(http: Transport, request: TaskInput, options: RunOptions): Promise<EndedTask> {
  const { idempotencyKey, cancelOnAbort = true, ...call } = withKey(options);
  const tasks = new Tasks(http);
  const mayCancel = cancelOnAbort && call.signal !== undefined;
  // Cancelling needs the id, so a call that may be aborted gets that first.
  const waiting = mayCancel ? { graceMs: UNDO_MS } : { query: { waitMs: WAIT_MS } };
  const task = await http.request<AnyTask>("POST", "/v1/tasks", { ...call, ...waiting, idempotencyKey, body: request });
  if (isEnded(task)) return task;
  try {
    return await tasks.wait(task.id, call);
  } catch (error) {
    // The task is paid for, so the caller must be able to come back for it.
    if (error instanceof FoxgateError) error.details.taskId = task.id;
    if (!mayCancel || !call.signal?.aborted) throw error;
    await undo((soon) => tasks.cancel(task.id, { ...soon, erase: false }));
    throw error;
  }
}
