import { DurableObject } from "cloudflare:workers";
import type { Env } from "../../platform/env.ts";
import type { LimiterMethods, Rate, RateDecision } from "../../services/limits/limiter.ts";
import { type Bucket, takeToken } from "./token-bucket.ts";

/** An object stays in memory at least this long after its last request. */
const MEMORY_LIFETIME_MS = 10_000;
const BUCKET = "bucket.v1";
const TICKET = "ticket.v1";

/** One token bucket, for an account or for an address; or one ticket, for a sign-in or a one-time link. */
export class Limiter extends DurableObject<Env> implements LimiterMethods {
  readonly #bucket: Bucket = this.ctx.storage.kv.get<Bucket>(BUCKET) ?? { spent: 0, at: 0 };

  async take(rate: Rate): Promise<RateDecision> {
    const now = Date.now();
    const decision = takeToken(this.#bucket, rate, now);
    // A bucket that is full again before its memory can be dropped needs no write.
    if (decision.allowed && decision.resetMs > MEMORY_LIFETIME_MS) {
      this.ctx.storage.kv.put(BUCKET, this.#bucket);
      await this.ctx.storage.setAlarm(now + decision.resetMs);
    }
    return decision;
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

  async forget(): Promise<void> {
    await this.ctx.storage.deleteAlarm();
    await this.ctx.storage.deleteAll();
  }

  override async alarm(): Promise<void> {
    await this.ctx.storage.deleteAll();
  }
}
