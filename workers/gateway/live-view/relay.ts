import {
  FRAME_WAIT_MS,
  type LiveFrame,
  type LiveRequest,
  type LiveResponses,
  MAX_FRAME_PARTS,
} from "../../../protocol/live-view.ts";
import type { Env } from "../env.ts";
import { unavailable } from "../http/errors.ts";
import { callSession, SESSION_ATTEMPT } from "../sessions/calls.ts";
import { openPayload } from "../storage/payloads.ts";
import type { LinkedSession } from "./link.ts";

const ANSWER_MS = FRAME_WAIT_MS + 20_000;

export async function askLiveView<Request extends LiveRequest>(
  env: Env,
  session: LinkedSession,
  input: Request,
): Promise<LiveResponses[Request["type"]]> {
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
