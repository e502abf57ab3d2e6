import { callerNetwork } from "../../../protocol/address-policy.ts";
import type { RequestContext } from "../http/endpoint.ts";
import { ApiError } from "../http/errors.ts";
import { keyedDigest } from "../secrets.ts";
import { recentSettings } from "../settings/store.ts";
import { callObject } from "../storage/objects.ts";
import type { Rate, Verdict } from "./token-bucket.ts";

const take = ({ env }: RequestContext, name: string, { requestsPerMinute, burst }: Rate): Promise<Verdict> =>
  callObject(() => env.LIMITERS.getByName(name).take({ requestsPerMinute, burst }));

export async function limitAccount(context: RequestContext, accountId: string, rate: Rate): Promise<void> {
  const { allowed, remaining, resetMs, retryAfterMs } = await take(context, accountId, rate);
  context.responseHeaders.set("x-ratelimit-limit", String(rate.requestsPerMinute));
  context.responseHeaders.set("x-ratelimit-remaining", String(remaining));
  context.responseHeaders.set("x-ratelimit-reset", String(Math.ceil(resetMs / 1000)));
  if (allowed) return;
  const limit = `${rate.requestsPerMinute} requests a minute, in bursts of up to ${rate.burst}`;
  throw new ApiError("rate_limited", `This account may make ${limit}. Wait for Retry-After.`, { retryAfterMs });
}

export async function limitAnonymous(context: RequestContext): Promise<null> {
  const network = callerNetwork(context.request);
  const perMinute = (await recentSettings(context.env)).values.anonymousRequestsPerMinute;
  const name = await keyedDigest(context.env, "address", network);
  const { allowed, retryAfterMs } = await take(context, name, { requestsPerMinute: perMinute, burst: perMinute });
  if (allowed) return null;
  const message = "Too many requests without a valid key came from this address. Send a key, or wait for Retry-After.";
  throw new ApiError("rate_limited", message, { retryAfterMs });
}
