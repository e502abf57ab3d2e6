import type { RunMode } from "../../../../protocol/tasks.ts";
import type { Needs } from "../../services/pools/pools.ts";
import { Holdings, hostsOf } from "./holdings.ts";
import { type Backlog, kindOf, type Queued, type TaskLines } from "./task-lines.ts";

/** An account that is forgotten counts as never served. */
const REMEMBERED_TURNS = 10_000;

export interface QueueRules<Task, Place> {
  taskBy(id: string): Task;
  concurrencyOf(accountId: string): number;
  hostConcurrency(): number;
  /** Where such a task could start now, if anywhere. */
  placeFor(needs: Needs): Place | undefined;
}

export interface Waiting extends Backlog {
  needs: Needs<RunMode>;
  size: number;
  /** When it began, or was last served. */
  since: number;
  lastTurn: number;
  /** Hosts that were full when none of its tasks could start. While they all are, it needs no query. */
  blockedBy?: string[];
}

const keyOf = ({ accountId, kind }: Backlog): string => `${accountId} ${kind}`;
const backlogOf = ({ accountId, needs }: Queued): Backlog => ({ accountId, kind: kindOf(needs) });

/**
 * Decides which task runs next: one of the account that holds the fewest such slots, and among equals, of the one that was
 * served longest ago. In memory it keeps one entry for each account and kind, however many tasks wait.
 */
export class FairQueue<Task extends Queued, Place> {
  readonly running = new Holdings<Task>();
  readonly #lines: TaskLines;
  readonly #rules: QueueRules<Task, Place>;
  readonly #waiting = new Map<string, Waiting>();
  readonly #lastTurn = new Map<string, number>();
  #turn = 0;

  constructor(lines: TaskLines, rules: QueueRules<Task, Place>) {
    this.#lines = lines;
    this.#rules = rules;
    for (const { size, ...backlog } of lines.backlogs()) this.#entryFor(backlog).size = size;
  }

  add(task: Task): void {
    this.#lines.add(task);
    const waiting = this.#entryFor(backlogOf(task));
    waiting.size++;
    waiting.blockedBy = undefined;
  }

  remove(task: Task): void {
    this.#lines.remove(task);
    const waiting = this.#entryFor(backlogOf(task));
    waiting.blockedBy = undefined;
    if (--waiting.size === 0) this.#waiting.delete(keyOf(waiting));
  }

  /** Counts a task as running, and as its account's turn. */
  started(task: Task): void {
    this.running.add(task);
    this.#lastTurn.delete(task.accountId);
    this.#lastTurn.set(task.accountId, ++this.#turn);
    if (this.#lastTurn.size > REMEMBERED_TURNS) this.#lastTurn.delete(this.#lastTurn.keys().next().value as string);
    const waiting = this.#waiting.get(keyOf(backlogOf(task)));
    if (waiting) Object.assign(waiting, { since: Date.now(), lastTurn: this.#turn });
  }

  /** Where a task that is not in the queue could start now. */
  placeOf(task: Task): Place | undefined {
    const mayStart = this.#isUnderLimit(task.accountId) && this.fullHostsOf(task).length === 0;
    return mayStart ? this.#rules.placeFor(task.needs) : undefined;
  }

  fullHostsOf(task: Task): string[] {
    return hostsOf(task).filter((host) => this.running.isFull(host, this.#rules.hostConcurrency()));
  }

  /** The backlogs of accounts that are under their own `concurrency`, and so wait for what others share. */
  claimants(): Waiting[] {
    return [...this.#waiting.values().filter(({ accountId }) => this.#isUnderLimit(accountId))];
  }

  /** The next task that can start. It stays in the queue. */
  next(): { task: Task; place: Place } | undefined {
    const places = new Map<string, Place | undefined>();
    const placed = this.claimants().filter(({ kind, needs }) => {
      if (!places.has(kind)) places.set(kind, this.#rules.placeFor(needs));
      return places.get(kind) !== undefined;
    });
    for (const waiting of this.inOrder(placed)) {
      const task = this.#unblockedHead(waiting);
      if (task) return { task, place: places.get(waiting.kind) as Place };
    }
    return undefined;
  }

  /** The task whose turn it is, preferring one whose hosts have room. */
  headOf(waiting: Waiting): Task {
    return this.#unblockedHead(waiting) ?? this.#rules.taskBy(this.#lines.next(waiting, []) as string);
  }

  inOrder(backlogs: Waiting[]): Waiting[] {
    const held = ({ accountId, needs }: Waiting): number => this.running.slots(accountId, needs.slot);
    const turn = ({ accountId }: Waiting): number => this.#lastTurn.get(accountId) ?? 0;
    return backlogs.toSorted(
      (left, right) => held(left) - held(right) || turn(left) - turn(right) || left.lastTurn - right.lastTurn,
    );
  }

  #unblockedHead(waiting: Waiting): Task | undefined {
    const cap = this.#rules.hostConcurrency();
    if (waiting.blockedBy?.every((host) => this.running.isFull(host, cap))) return undefined;
    const full = this.running.fullHosts(cap);
    const id = this.#lines.next(waiting, full);
    waiting.blockedBy = id === undefined ? full : undefined;
    return id === undefined ? undefined : this.#rules.taskBy(id);
  }

  #isUnderLimit(accountId: string): boolean {
    return this.running.allSlots(accountId) < this.#rules.concurrencyOf(accountId);
  }

  #entryFor(backlog: Backlog): Waiting {
    const known = this.#waiting.get(keyOf(backlog));
    const waiting = known ?? { ...backlog, needs: JSON.parse(backlog.kind), size: 0, since: Date.now(), lastTurn: 0 };
    this.#waiting.set(keyOf(backlog), waiting);
    return waiting;
  }
}
