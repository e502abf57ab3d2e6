export interface Queued {
  accountId: string;
  host: string | null;
}

export interface QueueRules<Task, Place> {
  /** Tasks of one kind can run in the same places. A task's kind must not change while it waits. */
  kindOf(task: Task): string;
  concurrencyOf(accountId: string): number;
  hostConcurrency(): number;
  /** Where a task could start now, if anywhere. */
  placeFor(task: Task): Place | undefined;
}

type Lines<Task> = Map<string, Map<string | null, Set<Task>>>;

function count<Key>(counts: Map<Key, number>, key: Key, change: number): void {
  const total = (counts.get(key) ?? 0) + change;
  if (total === 0) counts.delete(key);
  else counts.set(key, total);
}

function obtain<Key, Value>(map: Map<Key, Value>, key: Key, create: () => Value): Value {
  const value = map.get(key) ?? create();
  map.set(key, value);
  return value;
}

function moveToBack<Key, Value>(map: Map<Key, Value>, key: Key): void {
  const value = map.get(key);
  if (value !== undefined && map.delete(key)) map.set(key, value);
}

/**
 * Decides which task runs next. The account that was served longest ago goes first; within an account, kinds and hosts
 * take turns. Tasks wait in a FIFO line per account, kind and host, so a choice never walks past the tasks that cannot run.
 */
export class FairQueue<Task extends Queued, Place> {
  readonly #rules: QueueRules<Task, Place>;
  readonly #waiting = new Map<string, Lines<Task>>();
  readonly #runningByAccount = new Map<string, number>();
  readonly #runningByHost = new Map<string | null, number>();
  readonly #lastTurn = new Map<string, number>();
  #turn = 0;

  constructor(rules: QueueRules<Task, Place>) {
    this.#rules = rules;
  }

  add(task: Task): void {
    const lines = obtain(this.#waiting, task.accountId, (): Lines<Task> => new Map());
    const hosts = obtain(lines, this.#rules.kindOf(task), () => new Map<string | null, Set<Task>>());
    obtain(hosts, task.host, () => new Set<Task>()).add(task);
  }

  remove(task: Task): void {
    const kind = this.#rules.kindOf(task);
    const lines = this.#waiting.get(task.accountId);
    const hosts = lines?.get(kind);
    const line = hosts?.get(task.host);
    if (!lines || !hosts || !line?.delete(task)) return;
    if (line.size === 0) hosts.delete(task.host);
    if (hosts.size === 0) lines.delete(kind);
    if (lines.size === 0) this.#waiting.delete(task.accountId);
  }

  started(task: Task): void {
    count(this.#runningByAccount, task.accountId, 1);
    count(this.#runningByHost, task.host, 1);
  }

  stopped(task: Task): void {
    count(this.#runningByAccount, task.accountId, -1);
    count(this.#runningByHost, task.host, -1);
  }

  /** Takes the next task that can start out of the queue, and counts it as running. */
  take(): { task: Task; place: Place } | undefined {
    const places = new Map<string, Place | undefined>();
    let best: { task: Task; place: Place; lastTurn: number } | undefined;
    for (const [accountId, lines] of this.#waiting) {
      const lastTurn = this.#lastTurn.get(accountId) ?? 0;
      if (best && best.lastTurn <= lastTurn) continue;
      if ((this.#runningByAccount.get(accountId) ?? 0) >= this.#rules.concurrencyOf(accountId)) continue;
      const ready = this.#firstReady(lines, places);
      if (ready) best = { ...ready, lastTurn };
    }
    if (best) this.#serve(best.task);
    return best;
  }

  #firstReady(lines: Lines<Task>, places: Map<string, Place | undefined>): { task: Task; place: Place } | undefined {
    const cap = this.#rules.hostConcurrency();
    for (const [kind, hosts] of lines) {
      for (const [host, line] of hosts) {
        if (host !== null && (this.#runningByHost.get(host) ?? 0) >= cap) continue;
        const task = line.values().next().value as Task;
        if (!places.has(kind)) places.set(kind, this.#rules.placeFor(task));
        const place = places.get(kind);
        if (place !== undefined) return { task, place };
        break;
      }
    }
    return undefined;
  }

  #serve(task: Task): void {
    const kind = this.#rules.kindOf(task);
    this.remove(task);
    this.started(task);
    this.#lastTurn.set(task.accountId, ++this.#turn);
    const lines = this.#waiting.get(task.accountId);
    const hosts = lines?.get(kind);
    if (!lines || !hosts) return;
    moveToBack(hosts, task.host);
    moveToBack(lines, kind);
  }
}
