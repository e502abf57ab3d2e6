import { and, eq, isNotNull, isNull } from "drizzle-orm";
import type { Action } from "../../../../protocol/actions.ts";
import type { Page } from "../../../../protocol/common.ts";
import type { StoredArtifact } from "../../../../protocol/jobs.ts";
import { LIMITS } from "../../../../protocol/limits.ts";
import { generationOf } from "../../../../protocol/master-key.ts";
import type { ActionsRequest, Session, SessionFilter } from "../../../../protocol/sessions.ts";
import { isoTime, isoTimeOrNull } from "../../platform/database.ts";
import { unavailable } from "../../platform/errors.ts";
import { newestFirst } from "../../platform/paging.ts";
import { keyedDigest } from "../../platform/secrets.ts";
import type { CustomerContext } from "../accounts/customer.ts";
import { artifactPrefix, openNodeJson, type RawJson } from "../jobs/artifacts.ts";
import { idempotencyOf } from "../jobs/idempotency.ts";
import { callSession, SESSION_ATTEMPT } from "./calls.ts";
import { liveUrl } from "./live-link.ts";
import { findSession, locateSession } from "./lookup.ts";
import { callSessionPool } from "./pool.ts";
import { payForDomains } from "./pricing.ts";
import { type SessionRow, sessions } from "./tables.ts";

async function traceView(context: CustomerContext, { id, trace, purgeAt }: SessionRow): Promise<Session["trace"]> {
  if (trace === null || purgeAt === null || purgeAt <= Date.now()) return null;
  const { blob, contentType, bytes }: StoredArtifact = JSON.parse(trace);
  return {
    url: (await artifactPrefix(context, { jobId: id, attempt: SESSION_ATTEMPT }, purgeAt)) + blob,
    contentType,
    bytes,
  };
}

export async function sessionView(context: CustomerContext, row: SessionRow): Promise<Session> {
  const { id, credits, url, engine, pool, profileId, keyId, closeReason } = row;
  const open = row.closedAt === null;
  // The live view drives the browser, which a key that may only read must not.
  const mayDrive = open && context.caller.key.scopes.includes("run");
  return {
    id,
    status: open ? "open" : "closed",
    credits,
    liveUrl: mayDrive ? await liveUrl(context, row) : null,
    url,
    engine,
    pool,
    profileId,
    keyId,
    createdAt: isoTime(row.createdAt),
    closedAt: isoTimeOrNull(row.closedAt),
    closeReason,
    trace: await traceView(context, row),
  };
}

/** The node enforces each action's own deadline. This one only ends the wait for a node that never replies. */
const longestWaitMs = (actions: Action[]): number =>
  actions.reduce<number>(
    (sum, action) => sum + (action.timeoutMs ?? 30_000) + (action.type === "wait" ? action.ms : 0),
    LIMITS.timeoutMs,
  );

/** Gives the JSON of an `ActionsResponse`. */
export async function runActions(
  context: CustomerContext,
  id: string,
  request: ActionsRequest,
  idempotencyKey: string | null = null,
): Promise<RawJson> {
  const { env } = context;
  const session = await locateSession(context, id);
  const { requestDigest } = await idempotencyOf(env, idempotencyKey, request, generationOf(id));
  const callId = idempotencyKey
    ? await keyedDigest(env, "call", `${id} ${requestDigest} ${idempotencyKey}`)
    : undefined;
  await payForDomains(context, session, request.actions);
  const timeoutMs = longestWaitMs(request.actions);
  const payload = await callSession(env, session, { operation: "actions", input: request, timeoutMs, callId });
  const answer = await openNodeJson(context, { jobId: id, attempt: SESSION_ATTEMPT }, payload);
  if (answer === null) throw unavailable();
  return answer;
}

export async function listSessions(context: CustomerContext, query: SessionFilter): Promise<Page<Session>> {
  const { env, caller } = context;
  const inStatus = query.status && (query.status === "open" ? isNull : isNotNull)(sessions.closedAt);
  const filter = and(eq(sessions.accountId, caller.account.id), inStatus);
  const page = await newestFirst(env, sessions, filter, query, (row) => sessionView(context, row));
  return { ...page, items: await Promise.all(page.items) };
}

export const readSession = async (context: CustomerContext, id: string): Promise<Session> =>
  sessionView(context, await findSession(context, id));

/** Resolves once the session's profile is saved and its charge is final. */
export async function closeSession(context: CustomerContext, id: string): Promise<Session> {
  const session = await findSession(context, id);
  if (session.closedAt !== null) return sessionView(context, session);
  await callSessionPool(context.env, session.pool, (pool) => pool.closeSession(id));
  const closed = await findSession(context, id);
  if (closed.closedAt === null) throw unavailable();
  return sessionView(context, closed);
}
