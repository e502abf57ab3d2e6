import { coveringDomain } from "../../../../protocol/domains.ts";
import {
  FRAME_WAIT_MS,
  type LiveEvent,
  type LiveFrame,
  type LiveInput,
  type LiveInputResult,
  type LiveRequest,
  type LiveResponses,
  MAX_FRAME_PARTS,
} from "../../../../protocol/live-view.ts";
import { addressRefusal } from "../../platform/addresses.ts";
import type { Env } from "../../platform/env.ts";
import { unavailable } from "../../platform/errors.ts";
import { openPayload } from "../jobs/payloads.ts";
import { recentSettings } from "../settings/store.ts";
import { callSession, SESSION_ATTEMPT } from "./calls.ts";
import type { LinkedSession } from "./live-link.ts";

const ANSWER_MS = FRAME_WAIT_MS + 20_000;

async function askLiveView<Input extends LiveRequest>(
  env: Env,
  session: LinkedSession,
  input: Input,
): Promise<LiveResponses[Input["type"]]> {
  const payload = await callSession(env, session, { operation: "live", input, timeoutMs: ANSWER_MS });
  const text = await openPayload(env, { jobId: session.id, attempt: SESSION_ATTEMPT }, payload);
  if (typeof text !== "string") throw unavailable();
  return JSON.parse(text);
}

/** The next frame, put together from its parts. null if there is none yet. */
export async function nextFrame(env: Env, session: LinkedSession, after: number): Promise<LiveFrame | null> {
  const answer = await askLiveView(env, session, { type: "frame", after });
  if (!answer.frame) return null;
  const { parts, ...frame } = answer.frame;
  const rest = await Promise.all(
    Array.from({ length: Math.min(parts, MAX_FRAME_PARTS) - 1 }, (_, index) =>
      askLiveView(env, session, { type: "part", sequence: frame.sequence, index: index + 1 }),
    ),
  );
  const images = [frame, ...rest].map(({ image }) => image);
  return images.includes(null) ? null : { ...frame, image: images.join("") };
}

/** The node's egress proxy enforces the policy. This only gives the reason, where no look-up is needed for it. */
async function whyDenied(env: Env, event: LiveEvent): Promise<string | null> {
  if (event.type !== "navigate") return null;
  const domain = coveringDomain(new URL(event.url).hostname, (await recentSettings(env)).deniedDomains);
  return domain ? `The operator does not allow ${domain}.` : addressRefusal(env, event.url);
}

export async function sendLiveInput(env: Env, session: LinkedSession, input: LiveInput): Promise<LiveInputResult> {
  const denials = await Promise.all(input.events.map((event) => whyDenied(env, event)));
  const events = input.events.filter((_, index) => denials[index] === null);
  const { problem } = await askLiveView(env, session, { type: "input", ...input, events });
  return { problem: denials.find(Boolean) ?? problem };
}
