import { currentAccount } from "./account.ts";

/** An account draws on the reserve only while this many times what it holds is left, so that a few cannot empty it. */
const RESERVE_LEFT = 4;
/** Work is stopped only if it has run, and the other has waited, for this long. */
const PATIENCE_MS = 250;
/** An account's only place is taken only after its unfinished work has had this much time. */
const LONG_MS = 1500;

export interface Request {
  account?: string;
  /** Ends the wait for a place. */
  signal?: AbortSignal;
}

interface Claim {
  /** When it first came. A claim that is stopped keeps this, and with it its rank. */
  cameAt: number;
  /** When it began to wait, or got its place. */
  since: number;
  /** The time of its runs that were stopped. */
  lostMs: number;
  holder: Holder;
  grant(): void;
  stop?(): void;
}

interface Holder {
  held: Set<Claim>;
  /** In order of `cameAt`. */
  waiting: Claim[];
  /** Its turn among those that hold as many: when it came, or last got a place. */
  turn: number;
}

const spentMs = ({ held, waiting }: Holder, now: number): number =>
  [...held].reduce((sum, { since, lostMs }) => sum + lostMs + now - since, 0) +
  waiting.reduce((sum, { lostMs }) => sum + lostMs, 0);

/**
 * Places that accounts share. A free one goes to the account that holds the fewest. An account that is alone gets all of
 * `size`, and `reserve` more are there for those that come while it has them.
 */
export class FairShare {
  readonly #size: number;
  readonly #reserve: number;
  readonly #holders = new Map<string, Holder>();
  #held = 0;
  #turns = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor({ size, reserve }: { size: number; reserve: number }) {
    this.#size = size;
    this.#reserve = reserve;
  }

  /** Waits for a place, and gives the function that returns it. That may be called twice. */
  take(request: Request = {}): Promise<() => void> {
    return this.#wait(request, { cameAt: performance.now(), lostMs: 0 });
  }

  /** Holds a place until the work has ended. */
  async run<Value>(work: () => Value | Promise<Value>, request?: Request): Promise<Value> {
    const release = await this.take(request);
    try {
      return await work();
    } finally {
      release();
    }
  }

  /**
   * For work without side effects. Its signal also aborts when it must make room, and it is then started again later.
   * The work that came first is never stopped, so each ends in its time.
   */
  async runStoppable<Value>(work: (signal: AbortSignal) => Promise<Value>, request: Request = {}): Promise<Value> {
    const cameAt = performance.now();
    for (let lostMs = 0; ; ) {
      const stopped = new AbortController();
      const release = await this.#wait(request, { cameAt, lostMs, stop: () => stopped.abort() });
      const startedAt = performance.now();
      const follow = (): void => stopped.abort(request.signal?.reason);
      request.signal?.addEventListener("abort", follow);
      try {
        request.signal?.throwIfAborted();
        return await work(stopped.signal);
      } catch (error) {
        if (!stopped.signal.aborted || request.signal?.aborted) throw error;
        lostMs += performance.now() - startedAt;
      } finally {
        request.signal?.removeEventListener("abort", follow);
        release();
      }
    }
  }

  #wait(request: Request, history: Pick<Claim, "cameAt" | "lostMs" | "stop">): Promise<() => void> {
    const { account = currentAccount(), signal } = request;
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const holder = this.#holders.get(account) ?? { held: new Set(), waiting: [], turn: this.#turns++ };
      const leave = (): void => {
        if (holder.held.delete(claim)) this.#held--;
        else holder.waiting = holder.waiting.filter((other) => other !== claim);
        const isIdle = holder.held.size + holder.waiting.length === 0;
        if (isIdle && this.#holders.get(account) === holder) this.#holders.delete(account);
        this.#dispatch();
      };
      const giveUp = (): void => {
        reject(signal?.reason);
        leave();
      };
      const grant = (): void => {
        signal?.removeEventListener("abort", giveUp);
        resolve(leave);
      };
      const claim: Claim = { ...history, since: performance.now(), holder, grant };
      signal?.addEventListener("abort", giveUp);
      holder.waiting.splice(holder.waiting.findLastIndex(({ cameAt }) => cameAt <= claim.cameAt) + 1, 0, claim);
      this.#holders.set(account, holder);
      this.#dispatch();
    });
  }

  /** The first waiting claim of each account, by how few the account holds and then by how long it has waited. */
  #candidates(): Claim[] {
    return [...this.#holders.values()]
      .flatMap(({ waiting }) => waiting[0] ?? [])
      .sort(({ holder: one }, { holder: other }) => one.held.size - other.held.size || one.turn - other.turn);
  }

  #hasRoomFor({ holder }: Claim): boolean {
    return this.#held < this.#size || holder.held.size * RESERVE_LEFT < this.#size + this.#reserve - this.#held;
  }

  #grant(claim: Claim): void {
    claim.holder.waiting.shift();
    claim.holder.held.add(claim);
    claim.since = performance.now();
    claim.holder.turn = this.#turns++;
    this.#held++;
    claim.grant();
  }

  #dispatch(): void {
    let [next] = this.#candidates();
    for (; next && this.#hasRoomFor(next); [next] = this.#candidates()) this.#grant(next);
    if (next?.stop && this.#holders.size > 1) this.#timer ??= setTimeout(() => this.#makeRoom(), PATIENCE_MS / 2);
  }

  #makeRoom(): void {
    this.#timer = undefined;
    for (const claim of this.#candidates()) {
      const victim = this.#victimFor(claim);
      if (!victim) continue;
      victim.holder.held.delete(victim);
      this.#held--;
      victim.stop?.();
      this.#grant(claim);
      break;
    }
    this.#dispatch();
  }

  /** The latest work of an account that holds two places more, or that has had far more time than one with no place. */
  #victimFor({ holder: own, since }: Claim): Claim | undefined {
    const now = performance.now();
    if (now - since < PATIENCE_MS) return undefined;
    const hasMore = (other: Holder): boolean =>
      other.held.size >= own.held.size + 2 ||
      (own.held.size === 0 && spentMs(other, now) > LONG_MS + 2 * spentMs(own, now));
    return [...this.#holders.values()]
      .flatMap(({ held }) => [...held])
      .sort((one, other) => one.cameAt - other.cameAt)
      .slice(1)
      .filter((claim) => claim.stop && now - claim.since >= PATIENCE_MS && hasMore(claim.holder))
      .sort((one, other) => one.holder.held.size - other.holder.held.size)
      .at(-1);
  }
}
