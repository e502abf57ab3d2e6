import { equalDigests } from "../../../../protocol/signing.ts";
import { statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { ApiError, accountSuspended } from "../../platform/errors.ts";
import { keyedDigest } from "../../platform/secrets.ts";
import type { Customer, CustomerContext } from "../accounts/customer.ts";
import type { AccountRow, KeyRow } from "../accounts/tables.ts";
import { sessionClosed } from "./calls.ts";
import type { SessionRow } from "./tables.ts";

const LINK_LIFETIME_MS = 3_600_000;

// Read for every request, so that an open page stops as soon as its key or its account does.
const GRANT_SQL = `
  SELECT s.id, s.pool, s.closedAt, s.closeReason, k.hash, k.expiresAt, k.revokedAt, a.status
  FROM sessions s JOIN keys k ON k.id = ?2 AND k.accountId = s.accountId JOIN accounts a ON a.id = s.accountId
  WHERE s.id = ?1`;

export type LinkedSession = Pick<SessionRow, "id" | "pool">;
type GrantRow = LinkedSession &
  Pick<SessionRow, "closedAt" | "closeReason"> &
  Pick<KeyRow, "hash" | "expiresAt" | "revokedAt"> &
  Pick<AccountRow, "status">;

/** Ties a link to the key's present secret, because a rotated key keeps its id. */
const stampOf = async (env: Env, keyHash: string): Promise<string> =>
  (await keyedDigest(env, "live-key", keyHash)).slice(0, 16);

/** A list of sessions reads its caller's key once. */
const stamps = new WeakMap<Customer, Promise<string>>();

function callerStamp(env: Env, caller: Customer): Promise<string> {
  const stamp =
    stamps.get(caller) ??
    statement(env, "SELECT hash FROM keys WHERE id = ?1", caller.key.id)
      .first<string>("hash")
      .then((hash) => stampOf(env, hash ?? ""));
  stamps.set(caller, stamp);
  return stamp;
}

export async function liveUrl({ env, origin, caller }: CustomerContext, session: SessionRow): Promise<string> {
  const grant = [session.id, caller.key.id, await callerStamp(env, caller), Date.now() + LINK_LIFETIME_MS].join(".");
  return `${origin}/live/${grant}.${await keyedDigest(env, "live", grant)}`;
}

/** The open session that a link's token stands for. Anything else is refused with the reason. */
export async function linkedSession(env: Env, token: string): Promise<LinkedSession> {
  const [sessionId = "", keyId = "", stamp, expiresAt, signature = "", ...rest] = token.split(".");
  const grant = [sessionId, keyId, stamp, expiresAt].join(".");
  if (rest.length > 0 || !equalDigests(signature, await keyedDigest(env, "live", grant))) {
    throw new ApiError("forbidden", "This link is not valid. Use the session's liveUrl exactly as it is given.");
  }
  if (Number(expiresAt) <= Date.now()) {
    throw new ApiError("result_expired", "A link lasts an hour. Read the session again for a new one.");
  }
  const row = await statement(env, GRANT_SQL, sessionId, keyId).first<GrantRow>();
  if (!row) throw sessionClosed({ closeReason: null });
  const hasExpired = row.expiresAt !== null && row.expiresAt <= Date.now();
  if (row.revokedAt !== null || hasExpired || stamp !== (await stampOf(env, row.hash))) {
    throw new ApiError("forbidden", "The API key behind this link was revoked or rotated, or has expired.");
  }
  if (row.status === "suspended") throw accountSuspended();
  if (row.closedAt !== null) throw sessionClosed(row);
  return { id: row.id, pool: row.pool };
}
