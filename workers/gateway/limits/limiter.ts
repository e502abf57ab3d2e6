import { DurableObject } from "cloudflare:workers";
import type { Env } from "../env.ts";
import { type Bucket, type Rate, takeToken, type Verdict } from "./token-bucket.ts";

/** An object stays in memory at least this long after its last request. */
const MEMORY_LIFETIME_MS = 10_000;
const BUCKET = "bucket.v1";
const TICKET = "ticket.v1";

/** One token bucket, for an account or for an address; or one ticket, for a sign-in or a one-time link. */
export class Limiter extends DurableObject<Env> {
  readonly #bucket: Bucket = this.ctx.storage.kv.get<Bucket>(BUCKET) ?? { spent: 0, at: 0 };

  async take(rate: Rate): Promise<Verdict> {
    const now = Date.now();
    const verdict = takeToken(this.#bucket, rate, now);
    // A bucket that is full again before its memory can be dropped needs no write.
    if (verdict.allowed && verdict.resetMs > MEMORY_LIFETIME_MS) {
      this.ctx.storage.kv.put(BUCKET, this.#bucket);
      await this.ctx.storage.setAlarm(now + verdict.resetMs);
    }
    return verdict;
  }

  async holdTicket(value: string, expiresAt: number): Promise<void> {
    this.ctx.storage.kv.put(TICKET, { value, expiresAt });
    await this.ctx.storage.setAlarm(expiresAt);
  }

  readTicket(): string | null {
    const ticket = this.ctx.storage.kv.get<{ value: string; expiresAt: number }>(TICKET);
    return ticket && ticket.expiresAt > Date.now() ? ticket.value : null;
  }

  spendTicket(): string | null {
    const value = this.readTicket();
    if (value !== null) this.ctx.storage.kv.delete(TICKET);
    return value;
  }

  override async alarm(): Promise<void> {
    await this.ctx.storage.deleteAll();
  }
}
