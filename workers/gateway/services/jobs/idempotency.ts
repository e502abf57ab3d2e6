import { generationOf } from "../../../../protocol/master-key.ts";
import { statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { ApiError, invalidField } from "../../platform/errors.ts";
import { currentGeneration, keyedDigest } from "../../platform/secrets.ts";
import { type CustomerContext, canSee } from "../accounts/customer.ts";
import type { JobTable } from "./retention.ts";

export interface Idempotency {
  idempotencyKey: string | null;
  requestDigest: string | null;
}

const sortedKeys = (_: string, value: unknown): unknown =>
  value && typeof value === "object" && !Array.isArray(value)
    ? Object.fromEntries(Object.entries(value).sort(([left], [right]) => (left < right ? -1 : 1)))
    : value;

/** The same for requests that differ only in the order of their fields. It is keyed, as a request may hold a password. */
export const requestDigest = async (env: Env, request: unknown, generation?: number): Promise<string> =>
  keyedDigest(env, "request", JSON.stringify(request, sortedKeys), generation ?? (await currentGeneration(env)));

export async function idempotencyOf(
  env: Env,
  idempotencyKey: string | null,
  request: unknown,
  generation?: number,
): Promise<Idempotency> {
  if (idempotencyKey === null) return { idempotencyKey, requestDigest: null };
  if (idempotencyKey.length === 0 || idempotencyKey.length > 255) {
    throw invalidField("Idempotency-Key", "must be from 1 to 255 characters");
  }
  return { idempotencyKey, requestDigest: await requestDigest(env, request, generation) };
}

/**
 * Runs `create`, and if that is refused, looks for what an earlier request with the same key made. Looking afterwards
 * keeps a query off the usual path, and a repeat gets its answer even when the credits or the queue have since run out.
 */
export async function createOnce<Row extends Idempotency & { id: string; keyId: string }>(
  { env, caller }: CustomerContext,
  table: JobTable | "batches",
  { idempotencyKey, request }: { idempotencyKey: string | null; request: unknown },
  create: () => Promise<Row>,
): Promise<Row> {
  try {
    return await create();
  } catch (error) {
    if (idempotencyKey === null) throw error;
    const sql = `SELECT * FROM ${table} WHERE accountId = ?1 AND idempotencyKey = ?2`;
    const row = await statement(env, sql, caller.account.id, idempotencyKey).first<Row>();
    if (!row) throw error;
    // Under the master key that was in use when the row was made.
    const digest = await requestDigest(env, request, generationOf(row.id));
    if (row.requestDigest === digest && canSee(caller, row)) return row;
    throw new ApiError(
      "idempotency_conflict",
      "This Idempotency-Key was used with a different body, or by another key. Use a new key for a new request.",
    );
  }
}
