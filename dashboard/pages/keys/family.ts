import type { Key } from "../../../protocol/accounts.ts";
import { api } from "../../lib/api.ts";
import { signedIn } from "../../lib/sign-in.ts";

export const isOwn = (key: Key): boolean => key.id === signedIn.get()?.customer?.keyId;

export function statusOf({ revokedAt, expiresAt }: Key): string {
  if (revokedAt) return "revoked";
  return expiresAt && Date.parse(expiresAt) <= Date.now() ? "expired" : "active";
}

/** Every key of the signed-in account, or for the operator, of the given one. */
export function allKeys(accountId?: string): Promise<Key[]> {
  const query = { limit: 1000 };
  return Array.fromAsync(accountId ? api.admin.accounts.keys(accountId, query) : api.keys.list(query));
}

/** The working keys that a key minted, at any depth. */
export function activeDescendants({ id }: Key, newestFirst: Key[]): Key[] {
  const family = new Set<string | null>([id]);
  // A key is younger than its parent.
  const descendants = newestFirst.toReversed().filter((key) => family.has(key.parentId) && family.add(key.id));
  return descendants.filter((key) => statusOf(key) === "active");
}
