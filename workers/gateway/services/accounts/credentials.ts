import type { Scope } from "../../../../protocol/accounts.ts";
import { equalDigests, sha256Hex } from "../../../../protocol/signing.ts";
import { statement } from "../../platform/database.ts";
import { configOf, type Env } from "../../platform/env.ts";
import { ApiError, accountSuspended } from "../../platform/errors.ts";
import { SETTINGS_VERSION_SQL, settingsAt } from "../settings/store.ts";
import { type Customer, limitsOf } from "./customer.ts";
import type { AccountRow, KeyRow } from "./tables.ts";

// Read for every request and never cached, so that revocation and suspension hold from the next one.
const CUSTOMER_SQL = `
  SELECT a.*, k.id AS keyId, k.scopes, k.expiresAt, k.creditLimit, k.creditsUsed, k.budgets, k.revokedAt,
         ${SETTINGS_VERSION_SQL} AS settingsVersion
  FROM keys k JOIN accounts a ON a.id = k.accountId WHERE k.hash = ?1 AND a.deletedAt IS NULL`;

type CustomerRow = AccountRow &
  Pick<KeyRow, "scopes" | "expiresAt" | "creditLimit" | "creditsUsed" | "budgets" | "revokedAt"> & {
    keyId: string;
    settingsVersion: number;
  };

export const keyRevoked = (): ApiError => new ApiError("unauthorized", "This API key was revoked. Use another.");

/** The holder of a key that is still valid. Anything else is `unauthorized`. */
export async function customerByHash(env: Env, hash: string): Promise<Customer> {
  const row = await statement(env, CUSTOMER_SQL, hash).first<CustomerRow>();
  if (!row)
    throw new ApiError("unauthorized", "This API key is not known. Check that it is complete and was not rotated.");
  const { keyId, scopes, expiresAt, creditLimit, creditsUsed, budgets, revokedAt, settingsVersion, ...account } = row;
  if (revokedAt !== null) throw keyRevoked();
  if (expiresAt !== null && expiresAt <= Date.now()) {
    throw new ApiError("unauthorized", "This API key has expired. Use another.");
  }
  const settings = await settingsAt(env, settingsVersion);
  const key = { id: keyId, scopes: JSON.parse(scopes), expiresAt, creditLimit, creditsUsed, budgets };
  return { account, key, limits: limitsOf(account, settings.values), settings };
}

export async function isAdminHash(env: Env, hash: string): Promise<boolean> {
  return equalDigests(hash, await sha256Hex(configOf(env).FOXGATE_ADMIN_TOKEN));
}

/** Refuses a suspended account, and a key that has none of the scopes. */
export function authorize({ account, key }: Customer, anyOf: readonly Scope[]): void {
  if (account.status === "suspended") throw accountSuspended();
  if (anyOf.some((scope) => key.scopes.includes(scope))) return;
  throw new ApiError("forbidden", `This route needs a key with the scope ${anyOf.join(" or ")}.`, { scopes: anyOf });
}
