import type { Rate, RateDecision } from "../../services/limits/limiter.ts";

/** Kept as what was spent rather than what is left, so that a changed burst applies at once. */
export interface Bucket {
  spent: number;
  at: number;
}

export function takeToken(bucket: Bucket, rate: Rate, now: number): RateDecision {
  const msPerToken = 60_000 / rate.requestsPerMinute;
  bucket.spent = Math.min(rate.burst, Math.max(0, bucket.spent - Math.max(0, now - bucket.at) / msPerToken));
  bucket.at = now;
  const allowed = bucket.spent + 1 <= rate.burst;
  if (allowed) bucket.spent++;
  return {
    allowed,
    remaining: Math.floor(rate.burst - bucket.spent),
    resetMs: Math.ceil(bucket.spent * msPerToken),
    retryAfterMs: Math.max(0, Math.ceil((bucket.spent + 1 - rate.burst) * msPerToken)),
  };
}
