import * as protocol from "../../../../protocol/live-view.ts";
import { ApiError } from "../../platform/errors.ts";
import { type LinkedSession, linkedSession } from "../../services/sessions/live-link.ts";
import { nextFrame, sendLiveInput } from "../../services/sessions/live-view.ts";
import { limitAccount } from "../http/authentication.ts";
import { endpoint, NODE_ERRORS, type RequestContext } from "../http/endpoint.ts";
import { statusOf } from "../http/responses.ts";
import { fileResponse, pageResponse } from "./page.ts";

/** Each session has a bucket of its own, so that watching never uses up its account's requests. */
const VIEWING_RATE = { requestsPerMinute: 6000, burst: 300 };

async function watch(context: RequestContext, token: string): Promise<LinkedSession> {
  const session = await linkedSession(context.env, token);
  await limitAccount(context, session.id, VIEWING_RATE);
  return session;
}

export const liveViewEndpoints = [
  endpoint("getLiveFrame", "GET /live/:token/frame", {
    summary: "For the live page: wait a few seconds for a frame other than the one it has",
    access: "open",
    query: protocol.liveFrameQuerySchema,
    response: protocol.liveFrameAnswerSchema,
    errors: [429, ...NODE_ERRORS],
    async handle(context) {
      const { env, params, query } = context;
      try {
        return { frame: await nextFrame(env, await watch(context, params.token), query.after) };
      } catch (error) {
        if (query.onClose === "refuse" || !(error instanceof ApiError) || error.code !== "session_closed") throw error;
        return { frame: null, closed: { code: error.code, message: error.message, details: error.details } };
      }
    },
  }),
  endpoint("sendLiveInput", "POST /live/:token/input", {
    summary: "For the live page: click, scroll, type or navigate",
    access: "open",
    body: protocol.liveInputSchema,
    example: { viewer: "me", batch: 1, events: [{ type: "type", text: "foxes" }] },
    response: protocol.liveInputResultSchema,
    errors: NODE_ERRORS,
    handle: async (context) => sendLiveInput(context.env, await watch(context, context.params.token), context.body),
  }),
  endpoint("getLiveFile", "GET /live/files/:name", {
    summary: "A script or the style sheet of the live page",
    access: "open",
    produces: "text/*",
    handle: async ({ params }) => fileResponse(params.name),
  }),
  endpoint("getLivePage", "GET /live/:token", {
    summary: "The page at a session's liveUrl, where its owner watches and drives the browser",
    access: "open",
    produces: "text/html",
    async handle({ env, params }) {
      try {
        await linkedSession(env, params.token);
        return pageResponse(200);
      } catch (error) {
        if (error instanceof ApiError) return pageResponse(statusOf(error.code));
        throw error;
      }
    },
  }),
];
