import type { RunMode } from "../../../../protocol/tasks.ts";
import type { Queued } from "./task-lines.ts";

export const hostsOf = ({ host, otherHosts = [] }: Queued): string[] => (host === null ? [] : [host, ...otherHosts]);

function count(counts: Map<string, number>, key: string, change: number): void {
  const total = (counts.get(key) ?? 0) + change;
  if (total === 0) counts.delete(key);
  else counts.set(key, total);
}

/** The running tasks, and how many slots and places at each host every account holds by them. */
export class Holdings<Task extends Queued> {
  readonly tasks = new Set<Task>();
  readonly #slots: Record<RunMode, Map<string, number>> = { browser: new Map(), http: new Map() };
  readonly #byHost = new Map<string, number>();
  readonly #byAccountAndHost = new Map<string, number>();

  add(task: Task): void {
    this.tasks.add(task);
    this.#count(task, 1);
  }

  delete(task: Task): void {
    if (this.tasks.delete(task)) this.#count(task, -1);
  }

  slots(accountId: string, slot: RunMode): number {
    return this.#slots[slot].get(accountId) ?? 0;
  }

  allSlots(accountId: string): number {
    return this.slots(accountId, "browser") + this.slots(accountId, "http");
  }

  atHost(accountId: string, host: string): number {
    return this.#byAccountAndHost.get(`${accountId} ${host}`) ?? 0;
  }

  isFull(host: string, cap: number): boolean {
    return (this.#byHost.get(host) ?? 0) >= cap;
  }

  fullHosts(cap: number): string[] {
    return [...this.#byHost.keys().filter((host) => this.isFull(host, cap))];
  }

  #count(task: Task, change: number): void {
    count(this.#slots[task.needs.slot], task.accountId, change);
    for (const host of hostsOf(task)) {
      count(this.#byHost, host, change);
      count(this.#byAccountAndHost, `${task.accountId} ${host}`, change);
    }
  }
}
