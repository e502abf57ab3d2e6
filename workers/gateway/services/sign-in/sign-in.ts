import type { Role, SignIn, SignInLink } from "../../../../protocol/sign-in.ts";
import { sha256Hex } from "../../../../protocol/signing.ts";
import { isoTime } from "../../platform/database.ts";
import { configOf, type Env, type ServiceContext } from "../../platform/env.ts";
import { ApiError, invalidField } from "../../platform/errors.ts";
import { customerByHash, isAdminHash } from "../accounts/credentials.ts";
import { issueTicket, spendTicket } from "./tickets.ts";

const LINK_PREFIX = "link_";
const LINK_LIFETIME_MS = 3_600_000;

/** The hash of each role's secret. */
export type Hashes = Partial<Record<Role, string | null>>;

async function signedInCustomer(env: Env, hash: string): Promise<SignIn["customer"]> {
  try {
    const { account, key } = await customerByHash(env, hash);
    return {
      accountId: account.id,
      accountName: account.name,
      status: account.status,
      keyId: key.id,
      scopes: key.scopes,
    };
  } catch (error) {
    if (error instanceof ApiError && error.code === "unauthorized") return null;
    throw error;
  }
}

export async function whoIsSignedIn(env: Env, { customer, operator }: Hashes): Promise<SignIn> {
  return {
    customer: customer ? await signedInCustomer(env, customer) : null,
    operator: operator ? await isAdminHash(env, operator) : false,
  };
}

/** The roles that a key, the admin token or a one-time link signs in to. */
export async function hashesFor(env: Env, secret: string): Promise<Hashes> {
  const hash = await sha256Hex(secret);
  if (await isAdminHash(env, hash)) return { operator: hash };
  if (!secret.startsWith(LINK_PREFIX)) {
    await customerByHash(env, hash);
    return { customer: hash };
  }
  const granted: Hashes = JSON.parse((await spendTicket(env, secret.slice(LINK_PREFIX.length))) ?? "{}");
  if (granted.operator && (await isAdminHash(env, granted.operator))) return granted;
  throw new ApiError(
    "unauthorized",
    "This link was used already or has expired. Sign in with a key or the admin token.",
  );
}

export async function createSignInLink({ env, origin }: ServiceContext, key?: string): Promise<SignInLink> {
  const customer = key && (await sha256Hex(key));
  if (customer && !(await signedInCustomer(env, customer))) throw invalidField("key", "is not a valid API key");
  const granted: Hashes = { customer, operator: await sha256Hex(configOf(env).FOXGATE_ADMIN_TOKEN) };
  const expiresAt = Date.now() + LINK_LIFETIME_MS;
  const ticket = await issueTicket(env, expiresAt, JSON.stringify(granted));
  // In the fragment, which reaches no server's log.
  return { url: `${origin}/#${LINK_PREFIX}${ticket}`, expiresAt: isoTime(expiresAt) };
}
