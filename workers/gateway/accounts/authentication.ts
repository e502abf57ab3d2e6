import type { Scope } from "../../../protocol/accounts.ts";
import type { Env } from "../env.ts";
import type { RequestContext } from "../http/endpoint.ts";
import { ApiError, accountSuspended } from "../http/errors.ts";
import { limitAccount } from "../limits/request-limits.ts";
import { SETTINGS_VERSION_SQL, settingsAt } from "../settings/store.ts";
import { statement } from "../storage/database.ts";
import { isAdminHash, presentedHash } from "./credentials.ts";
import { type Customer, limitsOf } from "./customer.ts";
import type { AccountRow, KeyRow } from "./tables.ts";

// Read for every request and never cached, so that revocation and suspension hold from the next one.
const CUSTOMER_SQL = `
  SELECT a.*, k.id AS keyId, k.scopes, k.expiresAt, k.creditLimit, k.creditsUsed, k.budgets, k.revokedAt,
         ${SETTINGS_VERSION_SQL} AS settingsVersion
  FROM keys k JOIN accounts a ON a.id = k.accountId WHERE k.hash = ?1`;

type CustomerRow = AccountRow &
  Pick<KeyRow, "scopes" | "expiresAt" | "creditLimit" | "creditsUsed" | "budgets" | "revokedAt"> & {
    keyId: string;
    settingsVersion: number;
  };

/** The holder of a key that is still valid. Anything else is `unauthorized`. */
export async function customerByHash(env: Env, hash: string): Promise<Customer> {
  const row = await statement(env, CUSTOMER_SQL, hash).first<CustomerRow>();
  if (!row)
    throw new ApiError("unauthorized", "This API key is not known. Check that it is complete and was not rotated.");
  const { keyId, scopes, expiresAt, creditLimit, creditsUsed, budgets, revokedAt, settingsVersion, ...account } = row;
  if (revokedAt !== null) throw new ApiError("unauthorized", "This API key was revoked. Use another.");
  if (expiresAt !== null && expiresAt <= Date.now()) {
    throw new ApiError("unauthorized", "This API key has expired. Use another.");
  }
  const settings = await settingsAt(env, settingsVersion);
  const key = { id: keyId, scopes: JSON.parse(scopes), expiresAt, creditLimit, creditsUsed, budgets };
  return { account, key, limits: limitsOf(account, settings.values), settings };
}

export async function authenticateCustomer(context: RequestContext, anyOf: readonly Scope[]): Promise<Customer> {
  const hash = await presentedHash(context);
  if (!hash) throw new ApiError("unauthorized", "No API key was sent. Send it as Authorization: Bearer fg_…");
  const customer = await customerByHash(context.env, hash);
  await limitAccount(context, customer.account.id, customer.limits);
  if (customer.account.status === "suspended") throw accountSuspended();
  if (!anyOf.some((scope) => customer.key.scopes.includes(scope))) {
    throw new ApiError("forbidden", `This route needs a key with the scope ${anyOf.join(" or ")}.`, { scopes: anyOf });
  }
  return customer;
}

export async function authenticateAdmin(context: RequestContext): Promise<null> {
  const hash = await presentedHash(context, "operator");
  if (hash && (await isAdminHash(context.env, hash))) return null;
  throw new ApiError("unauthorized", "This route needs the admin token. Send it as Authorization: Bearer <token>.");
}
