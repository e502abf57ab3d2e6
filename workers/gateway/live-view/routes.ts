import { coveringDomain } from "../../../protocol/domains.ts";
import {
  type LiveEvent,
  liveFrameAnswerSchema,
  liveFrameQuerySchema,
  liveInputResultSchema,
  liveInputSchema,
} from "../../../protocol/live-view.ts";
import type { Env } from "../env.ts";
import { type Endpoint, endpoint, type RequestContext } from "../http/endpoint.ts";
import { ApiError } from "../http/errors.ts";
import { limitAccount } from "../limits/request-limits.ts";
import { addressRefusal } from "../settings/addresses.ts";
import { recentSettings } from "../settings/store.ts";
import { type LinkedSession, linkedSession } from "./link.ts";
import { fileResponse, pageResponse } from "./page.ts";
import { askLiveView, nextFrame } from "./relay.ts";

/** Each session has a bucket of its own, so that watching never uses up its account's requests. */
const VIEWING_RATE = { requestsPerMinute: 6000, burst: 300 };

async function admit(context: RequestContext, token: string): Promise<LinkedSession> {
  const session = await linkedSession(context.env, token);
  await limitAccount(context, session.id, VIEWING_RATE);
  return session;
}

/** The node's egress proxy enforces the policy. This only gives the reason, where no look-up is needed for it. */
async function whyDenied(env: Env, event: LiveEvent): Promise<string | null> {
  if (event.type !== "navigate") return null;
  const domain = coveringDomain(new URL(event.url).hostname, (await recentSettings(env)).deniedDomains);
  return domain ? `The operator does not allow ${domain}.` : addressRefusal(env, event.url);
}

export const liveViewEndpoints: Endpoint[] = [
  endpoint({
    method: "GET",
    path: "/live/:token/frame",
    summary: "For the live page: wait a few seconds for a frame other than the one it has",
    access: "open",
    query: liveFrameQuerySchema,
    response: liveFrameAnswerSchema,
    async handle(context) {
      const { env, params, query } = context;
      try {
        return { frame: await nextFrame(env, await admit(context, params.token), query.after) };
      } catch (error) {
        if (query.onClose === "refuse" || !(error instanceof ApiError) || error.code !== "session_closed") throw error;
        return { frame: null, closed: { code: error.code, message: error.message, details: error.details } };
      }
    },
  }),
  endpoint({
    method: "POST",
    path: "/live/:token/input",
    summary: "For the live page: click, scroll, type or navigate",
    access: "open",
    body: liveInputSchema,
    response: liveInputResultSchema,
    async handle(context) {
      const { env, params, body } = context;
      const session = await admit(context, params.token);
      const denials = await Promise.all(body.events.map((event) => whyDenied(env, event)));
      const events = body.events.filter((_, index) => denials[index] === null);
      const { problem } = await askLiveView(env, session, { type: "input", ...body, events });
      return { problem: denials.find(Boolean) ?? problem };
    },
  }),
  endpoint({
    method: "GET",
    path: "/live/files/:name",
    summary: "A script or the style sheet of the live page",
    access: "open",
    produces: "text/*",
    handle: async ({ params }) => fileResponse(params.name),
  }),
  endpoint({
    method: "GET",
    path: "/live/:token",
    summary: "The page at a session's liveUrl, where its owner watches and drives the browser",
    access: "open",
    produces: "text/html",
    async handle({ env, params }) {
      try {
        await linkedSession(env, params.token);
        return pageResponse(200);
      } catch (error) {
        if (error instanceof ApiError) return pageResponse(error.status);
        throw error;
      }
    },
  }),
];
