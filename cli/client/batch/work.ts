import { statSync } from "node:fs";
import type { BatchTask, TaskInput } from "../../../sdk/index.ts";
import { CommandError } from "../exit.ts";
import { Journal, type SentBatch } from "./journal.ts";
import { LineFile } from "./line-file.ts";

export interface ListedTask {
  line: number;
  request: TaskInput;
}

/** Known by its content, not its line, so that the list may be edited between runs. */
export interface Item extends ListedTask {
  digest: string;
  /** Of its latest try. */
  taskId?: string;
}

export interface Tally {
  total: number;
  succeeded: number;
  failed: number;
  /** Paid for, and not yet in the results. */
  running: number;
  unsent: number;
  credits: number;
  /** Of those that succeeded. */
  warned: number;
}

/** `line` is null for a row that has left the list since it was sent. */
export type ResultLine = { line: number | null } & BatchTask;

/** A list, and how far it has got. The journal says what was sent, and the results file what has come back. */
export class Work {
  readonly journal: Journal;
  readonly results: LineFile<ResultLine>;
  readonly items = new Map<string, Item>();
  readonly #ended = new Map<string, { ok: boolean; hasWarnings: boolean; credits: number }>();

  constructor(out: string) {
    this.journal = new Journal(`${out}.journal`);
    this.results = new LineFile(out);
  }

  async load(tasks: ListedTask[], { retryFailed = false }): Promise<void> {
    const { journal, results } = this;
    await journal.load();
    if (journal.isNew && statSync(results.path, { throwIfNoEntry: false })?.size) {
      throw new CommandError(
        `${results.path} exists, and has no journal to resume from. Remove it, or use another --out.`,
      );
    }
    for await (const line of results.read()) this.#count(line);
    const repeats = new Map<string, number>();
    for (const task of tasks) {
      const content = journal.digest(task.request);
      const nth = repeats.get(content) ?? 0;
      repeats.set(content, nth + 1);
      const digest = nth === 0 ? content : `${content}.${nth}`;
      this.items.set(digest, { ...task, digest });
    }
    for (const batch of journal.batches) this.#assign(batch);
    for (const item of retryFailed ? this.items.values() : []) {
      if (this.#ended.get(item.taskId ?? "")?.ok === false) item.taskId = undefined;
    }
  }

  unsent(): Item[] {
    return [...this.items.values()].filter((item) => item.taskId === undefined);
  }

  hasResult(taskId: string): boolean {
    return this.#ended.has(taskId);
  }

  /** Batches with tasks that are not in the results yet. */
  openBatches(): SentBatch[] {
    return this.journal.batches.filter(({ taskIds }) => !taskIds.every((id) => this.hasResult(id)));
  }

  accept(batch: SentBatch): void {
    this.journal.accept(batch);
    this.#assign(batch);
  }

  record(line: ResultLine): void {
    this.results.append(line);
    this.#count(line);
  }

  tally(): Tally {
    const tally = { total: this.items.size, succeeded: 0, failed: 0, running: 0, unsent: 0, credits: 0, warned: 0 };
    for (const { taskId } of this.items.values()) {
      const end = this.#ended.get(taskId ?? "");
      if (end) tally[end.ok ? "succeeded" : "failed"]++;
      else tally[taskId ? "running" : "unsent"]++;
      if (end?.hasWarnings) tally.warned++;
    }
    for (const { credits } of this.#ended.values()) tally.credits += credits;
    return tally;
  }

  /** A result that expired before it was read is no success. */
  #count({ id, result, credits }: ResultLine): void {
    this.#ended.set(id, { ok: Boolean(result), hasWarnings: Boolean(result?.warnings?.length), credits });
  }

  #assign({ items, taskIds }: SentBatch): void {
    for (const [at, digest] of items.entries()) {
      const item = this.items.get(digest);
      if (item) item.taskId = taskIds[at];
    }
  }
}
