import type { Scope } from "../../../../protocol/accounts.ts";
import type { Role } from "../../../../protocol/sign-in.ts";
import { sha256Hex } from "../../../../protocol/signing.ts";
import { ApiError } from "../../platform/errors.ts";
import { authorize, customerByHash, isAdminHash } from "../../services/accounts/credentials.ts";
import type { Customer } from "../../services/accounts/customer.ts";
import { countRequest, type Rate } from "../../services/limits/limiter.ts";
import { signedInHash } from "./cookies.ts";
import { credentialMistake, presentedSecret } from "./credentials.ts";
import type { RequestContext } from "./endpoint.ts";

/**
 * The SHA-256 of the API key or admin token that a request carries, in a header or else in the role's sign-in cookie.
 * Keys are random, so a plain hash is safe to store.
 */
async function presentedHash(context: RequestContext, role: Role = "customer"): Promise<string | null> {
  const secret = presentedSecret(context.request.headers);
  return secret ? sha256Hex(secret) : signedInHash(context, role);
}

const unauthorized = (context: RequestContext, role: Role, usual: string): ApiError =>
  new ApiError("unauthorized", credentialMistake(context, role) ?? usual);

export async function limitAccount(context: RequestContext, accountId: string, rate: Rate): Promise<void> {
  const { allowed, remaining, resetMs, retryAfterMs } = await countRequest(context.env, accountId, rate);
  context.responseHeaders.set("x-ratelimit-limit", String(rate.requestsPerMinute));
  context.responseHeaders.set("x-ratelimit-remaining", String(remaining));
  context.responseHeaders.set("x-ratelimit-reset", String(Math.ceil(resetMs / 1000)));
  if (allowed) return;
  const limit = `${rate.requestsPerMinute} requests a minute, in bursts of up to ${rate.burst}`;
  throw new ApiError("rate_limited", `This account may make ${limit}. Wait for Retry-After.`, { retryAfterMs });
}

export async function authenticateCustomer(context: RequestContext, anyOf: readonly Scope[]): Promise<Customer> {
  const hash = await presentedHash(context);
  if (!hash) throw unauthorized(context, "customer", "No API key was sent. Send it as Authorization: Bearer fg_…");
  const customer = await customerByHash(context.env, hash).catch((error: unknown) => {
    const isRefused = error instanceof ApiError && error.code === "unauthorized";
    throw isRefused ? unauthorized(context, "customer", error.message) : error;
  });
  await limitAccount(context, customer.account.id, customer.limits);
  authorize(customer, anyOf);
  return customer;
}

export async function authenticateAdmin(context: RequestContext): Promise<null> {
  const hash = await presentedHash(context, "operator");
  if (hash && (await isAdminHash(context.env, hash))) return null;
  throw unauthorized(
    context,
    "operator",
    "This route needs the admin token. Send it as Authorization: Bearer <token>.",
  );
}
