import type { Activity } from "../../../../protocol/accounts.ts";
import type { Phase } from "./jobs.ts";

/** What an account, or everyone, has in the pool. */
export interface Usage extends Activity {
  /** Jobs that D1 may not know to have ended. */
  ended: number;
  /** Of the requests of live tasks. */
  requestBytes: number;
  /** Of the results of ended ones. */
  unsettledBytes: number;
}

export interface Counted {
  accountId: string;
  phase: Phase;
  isSession: boolean;
  bytes: number;
}

const noUsage = (): Usage => ({ queued: 0, running: 0, sessions: 0, ended: 0, requestBytes: 0, unsettledBytes: 0 });

function fieldOf({ phase, isSession }: Counted): keyof Usage {
  if (phase === "ended") return "ended";
  if (isSession) return "sessions";
  return phase === "running" ? "running" : "queued";
}

/** Counts the pool's jobs, so that no limit needs a query. It holds an entry only for an account that has some. */
export class PoolUsage {
  readonly total = noUsage();
  readonly #byAccount = new Map<string, Usage>();

  of(accountId: string): Usage {
    return this.#byAccount.get(accountId) ?? noUsage();
  }

  count(job: Counted, change: 1 | -1): void {
    const own = this.of(job.accountId);
    for (const usage of [own, this.total]) {
      usage[fieldOf(job)] += change;
      usage[job.phase === "ended" ? "unsettledBytes" : "requestBytes"] += change * job.bytes;
    }
    if (own.queued + own.running + own.sessions + own.ended === 0) this.#byAccount.delete(job.accountId);
    else this.#byAccount.set(job.accountId, own);
  }
}
