import type { Role } from "../../../protocol/sign-in.ts";
import { equalDigests, sha256Hex } from "../../../protocol/signing.ts";
import { configOf, type Env } from "../env.ts";
import type { RequestContext } from "../http/endpoint.ts";
import { signedInHash } from "../sign-in/cookies.ts";

/**
 * The SHA-256 of the API key or admin token that a request carries, in a header or else in the role's sign-in cookie.
 * Keys are random, so a plain hash is safe to store.
 */
export async function presentedHash(context: RequestContext, role: Role = "customer"): Promise<string | null> {
  const { headers } = context.request;
  const bearer = /^Bearer +(.+)$/i.exec(headers.get("authorization") ?? "")?.[1];
  const secret = bearer ?? headers.get("x-api-key") ?? headers.get("apikey");
  return secret ? sha256Hex(secret) : signedInHash(context, role);
}

export async function isAdminHash(env: Env, hash: string): Promise<boolean> {
  return equalDigests(hash, await sha256Hex(configOf(env).FOXGATE_ADMIN_TOKEN));
}
