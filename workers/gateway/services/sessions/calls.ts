import { randomHex } from "../../../../protocol/encoding.ts";
import type { Payload } from "../../../../protocol/jobs.ts";
import type { Operation } from "../../../../protocol/node-messages.ts";
import { statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { ApiError } from "../../platform/errors.ts";
import { logError } from "../../platform/log.ts";
import { blobKey, INPUT_ATTEMPT, prepareInput } from "../jobs/payloads.ts";
import { callSessionPool } from "./pool.ts";
import type { SessionRow } from "./tables.ts";

/** A session is never run again, so it has one attempt. */
export const SESSION_ATTEMPT = 1;

export const sessionRow = (env: Env, id: string): Promise<SessionRow | null> =>
  statement(env, "SELECT * FROM sessions WHERE id = ?1", id).first<SessionRow>();

export function sessionClosed({ closeReason }: Pick<SessionRow, "closeReason">): ApiError {
  const message = `This session is closed${closeReason ? ` (${closeReason})` : ""}. Open a new one.`;
  return new ApiError("session_closed", message, { closeReason });
}

async function refuseClosed(env: Env, id: string): Promise<void> {
  const row = await sessionRow(env, id);
  if (row?.closedAt !== null) throw sessionClosed(row ?? { closeReason: null });
}

export interface SessionCall {
  operation: Operation;
  input: unknown;
  timeoutMs: number;
  /** The node runs calls with one id once. */
  callId?: string;
}

/** Asks a session's node for something, and gives its sealed answer. */
export async function callSession(
  env: Env,
  session: Pick<SessionRow, "id" | "pool">,
  call: SessionCall,
): Promise<Payload> {
  const { operation, input, timeoutMs, callId = randomHex(12) } = call;
  const { key, payload, store } = await prepareInput(env, session.id, `call-${callId}`, input);
  // Nothing would ever delete a blob of a closed session.
  if ("blob" in payload && operation !== "open") await refuseClosed(env, session.id);
  await store();
  const message = { type: "call", callId, jobId: session.id, key, operation, input: payload } as const;
  const reply = await callSessionPool(env, session.pool, (pool) => pool.callSession(message, timeoutMs));
  if (reply && "blob" in payload) {
    // The node has read it. A session may send any number of them for the price of a minute.
    await env.BLOBS.delete(blobKey({ jobId: session.id, attempt: INPUT_ATTEMPT }, payload.blob)).catch(
      (error: unknown) => logError("could not delete a call's input", error),
    );
  }
  if (reply?.ok) return reply.value;
  if (reply && operation === "open") throw ApiError.from(reply.error);
  await refuseClosed(env, session.id);
  throw reply
    ? ApiError.from(reply.error)
    : new ApiError("timeout", "The session's node did not answer in time. The actions may still run.");
}
