import type { Key, Scope } from "../../../../protocol/accounts.ts";
import { randomHex } from "../../../../protocol/encoding.ts";
import { sha256Hex } from "../../../../protocol/signing.ts";
import { isoTime, isoTimeOrNull } from "../../platform/database.ts";
import { newId } from "../../platform/ids.ts";
import type { KeyRow } from "./tables.ts";

export async function newSecret(): Promise<{ key: string; hash: string; prefix: string }> {
  const key = `fg_${randomHex(24)}`;
  return { key, hash: await sha256Hex(key), prefix: key.slice(0, 9) };
}

export interface KeyGrant {
  name: string;
  scopes: readonly Scope[];
  expiresAt?: number | null;
  creditLimit?: number | null;
  parentId?: string;
  /** The limited keys that this one's charges also count against. */
  parentBudgets?: string[];
}

export type NewKeyRow = Omit<KeyRow, "seq">;

export async function newKey(accountId: string, grant: KeyGrant): Promise<{ key: string; row: NewKeyRow }> {
  const { key, hash, prefix } = await newSecret();
  const id = newId("key");
  const row: NewKeyRow = {
    id,
    accountId,
    name: grant.name.toWellFormed(),
    hash,
    prefix,
    scopes: JSON.stringify([...new Set(grant.scopes)]),
    expiresAt: grant.expiresAt ?? null,
    creditLimit: grant.creditLimit ?? null,
    creditsUsed: 0,
    budgets: JSON.stringify([id, ...(grant.parentBudgets ?? [])]),
    createdAt: Date.now(),
    revokedAt: null,
    parentId: grant.parentId ?? null,
    revokedBy: null,
    rotatedBy: null,
  };
  return { key, row };
}

export function keyView(row: NewKeyRow): Key {
  const { id, name, prefix, creditLimit, creditsUsed, revokedBy, rotatedBy } = row;
  return {
    id,
    name,
    prefix,
    // Before parents were recorded, a limited one still left its id in the budgets of what it minted.
    parentId: row.parentId ?? JSON.parse(row.budgets)[1] ?? null,
    scopes: JSON.parse(row.scopes),
    expiresAt: isoTimeOrNull(row.expiresAt),
    creditLimit,
    creditsUsed,
    createdAt: isoTime(row.createdAt),
    revokedAt: isoTimeOrNull(row.revokedAt),
    revokedBy,
    rotatedBy,
  };
}
