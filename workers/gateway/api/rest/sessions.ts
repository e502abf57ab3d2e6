import { pageSchema } from "../../../../protocol/common.ts";
import * as protocol from "../../../../protocol/sessions.ts";
import { openSession } from "../../services/sessions/opening.ts";
import { closeSession, listSessions, readSession, runActions } from "../../services/sessions/sessions.ts";
import { endpoint, NODE_ERRORS } from "../http/endpoint.ts";
import { rawJson } from "../http/responses.ts";

export const sessionEndpoints = [
  endpoint("runActions", "POST /v1/sessions/:id/actions", {
    summary: "Run actions in a session, in order",
    access: ["run"],
    body: protocol.actionsRequestSchema,
    example: { actions: [{ type: "snapshot" }, { type: "click", selector: "a" }, { type: "title" }] },
    idempotent: true,
    response: protocol.actionsResponseSchema,
    errors: NODE_ERRORS,
    handle: async (context) =>
      rawJson(await runActions(context, context.params.id, context.body, context.idempotencyKey)),
  }),
  endpoint("createSession", "POST /v1/sessions", {
    summary: "Open a browser that stays open",
    access: ["run"],
    body: protocol.sessionRequestSchema,
    example: { url: "https://example.com/", idleTimeoutMs: 60_000 },
    idempotent: true,
    response: protocol.sessionSchema,
    statuses: [201],
    errors: NODE_ERRORS,
    handle: (context) => openSession(context, context.body, context.idempotencyKey),
  }),
  endpoint("listSessions", "GET /v1/sessions", {
    summary: "List sessions, newest first",
    access: ["read"],
    query: protocol.sessionsQuerySchema,
    response: pageSchema(protocol.sessionSchema),
    handle: (context) => listSessions(context, context.query),
  }),
  endpoint("getSession", "GET /v1/sessions/:id", {
    summary: "Read a session",
    access: ["read", "run"],
    response: protocol.sessionSchema,
    handle: (context) => readSession(context, context.params.id),
  }),
  endpoint("closeSession", "DELETE /v1/sessions/:id", {
    summary: "Close a session. The answer comes once its profile is saved and its charge is final",
    access: ["run"],
    response: protocol.sessionSchema,
    handle: (context) => closeSession(context, context.params.id),
  }),
];
