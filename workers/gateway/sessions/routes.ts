import { and, eq, isNotNull, isNull } from "drizzle-orm";
import type { Action } from "../../../protocol/actions.ts";
import { pageSchema } from "../../../protocol/common.ts";
import type { StoredArtifact } from "../../../protocol/jobs.ts";
import { LIMITS } from "../../../protocol/limits.ts";
import {
  actionsRequestSchema,
  actionsResponseSchema,
  type Session,
  sessionRequestSchema,
  sessionSchema,
  sessionsQuerySchema,
} from "../../../protocol/sessions.ts";
import { askPool } from "../dispatch/pools.ts";
import { type CustomerContext, endpoint } from "../http/endpoint.ts";
import { unavailable } from "../http/errors.ts";
import { newestFirst } from "../http/paging.ts";
import { liveUrl } from "../live-view/link.ts";
import { keyedDigest } from "../secrets.ts";
import { artifactPrefix, payloadResponse } from "../storage/artifacts.ts";
import { isoTime, isoTimeOrNull } from "../storage/database.ts";
import { idempotencyOf } from "../tasks/idempotency.ts";
import { callSession, SESSION_ATTEMPT } from "./calls.ts";
import { findSession, locateSession } from "./lookup.ts";
import { openSessionOnce } from "./opening.ts";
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

async function sessionView(context: CustomerContext, row: SessionRow): Promise<Session> {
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

export const sessionEndpoints = [
  endpoint({
    method: "POST",
    path: "/v1/sessions/:id/actions",
    summary: "Run actions in a session, in order",
    access: ["run"],
    body: actionsRequestSchema,
    idempotencyKey: true,
    response: actionsResponseSchema,
    async handle(context) {
      const { env, params, body } = context;
      const session = await locateSession(context, params.id);
      const { idempotencyKey, requestDigest } = await idempotencyOf(context, body);
      const callId = idempotencyKey
        ? await keyedDigest(env, "call", `${session.id} ${requestDigest} ${idempotencyKey}`)
        : undefined;
      const payload = await callSession(env, session, {
        operation: "actions",
        input: body,
        timeoutMs: longestWaitMs(body.actions),
        callId,
      });
      const response = await payloadResponse(context, {
        job: { jobId: session.id, attempt: SESSION_ATTEMPT },
        payload,
      });
      if (!response) throw unavailable();
      return response;
    },
  }),
  endpoint({
    method: "POST",
    path: "/v1/sessions",
    summary: "Open a browser that stays open",
    access: ["run"],
    body: sessionRequestSchema,
    idempotencyKey: true,
    response: sessionSchema,
    statuses: [201],
    async handle(context) {
      const idempotency = await idempotencyOf(context, context.body);
      return sessionView(context, await openSessionOnce(context, context.body, idempotency));
    },
  }),
  endpoint({
    method: "GET",
    path: "/v1/sessions",
    summary: "List sessions, newest first",
    access: ["read"],
    query: sessionsQuerySchema,
    response: pageSchema(sessionSchema),
    async handle(context) {
      const { env, caller, query } = context;
      const inStatus = query.status && (query.status === "open" ? isNull : isNotNull)(sessions.closedAt);
      const filter = and(eq(sessions.accountId, caller.account.id), inStatus);
      const page = await newestFirst(env, sessions, filter, query, (row) => sessionView(context, row));
      return { ...page, items: await Promise.all(page.items) };
    },
  }),
  endpoint({
    method: "GET",
    path: "/v1/sessions/:id",
    summary: "Read a session",
    access: ["read", "run"],
    response: sessionSchema,
    handle: async (context) => sessionView(context, await findSession(context, context.params.id)),
  }),
  endpoint({
    method: "DELETE",
    path: "/v1/sessions/:id",
    summary: "Close a session. The answer comes once its profile is saved and its charge is final",
    access: ["run"],
    response: sessionSchema,
    async handle(context) {
      const session = await findSession(context, context.params.id);
      if (session.closedAt !== null) return sessionView(context, session);
      await askPool(context.env, session.pool, (pool) => pool.closeSession(session.id));
      const closed = await findSession(context, session.id);
      if (closed.closedAt === null) throw unavailable();
      return sessionView(context, closed);
    },
  }),
];
