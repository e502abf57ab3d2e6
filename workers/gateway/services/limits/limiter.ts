import type { Env } from "../../platform/env.ts";
import { ApiError } from "../../platform/errors.ts";
import { objectClient } from "../../platform/objects.ts";
import { keyedDigest } from "../../platform/secrets.ts";
import { recentSettings } from "../settings/store.ts";

export interface Rate {
  requestsPerMinute: number;
  burst: number;
}

export interface RateDecision {
  allowed: boolean;
  remaining: number;
  /** Until the bucket is full again. */
  resetMs: number;
  /** Until the next request would be allowed. */
  retryAfterMs: number;
}

export interface LimiterMethods {
  take(rate: Rate): Promise<RateDecision>;
  holdTicket(value: string, expiresAt: number): Promise<void>;
  readTicket(): string | null;
  spendTicket(): string | null;
  forget(): Promise<void>;
}

export const callLimiter = objectClient<LimiterMethods>("LIMITERS");

/** Counts one request against the named token bucket. */
export const countRequest = (env: Env, name: string, { requestsPerMinute, burst }: Rate): Promise<RateDecision> =>
  callLimiter(env, name, (limiter) => limiter.take({ requestsPerMinute, burst }));

/** Refuses a network that has sent too many requests without a valid key. */
export async function limitAnonymous(env: Env, network: string): Promise<void> {
  const burst = (await recentSettings(env)).values.anonymousRequestsPerMinute;
  const name = await keyedDigest(env, "address", network);
  const { allowed, retryAfterMs } = await countRequest(env, name, { requestsPerMinute: burst, burst });
  if (allowed) return;
  const message = "Too many requests without a valid key came from this address. Send a key, or wait for Retry-After.";
  throw new ApiError("rate_limited", message, { retryAfterMs });
}
