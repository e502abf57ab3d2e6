import { type NodeCredentials, signNodeRequest } from "../../../protocol/node-auth.ts";
import { SITE_KEY_PATH, siteKeySchema } from "../../../protocol/reports.ts";

const TIMEOUT_MS = 10_000;

/** The receiver could not take it now, but may later. */
export class NotDelivered extends Error {
  readonly retryAfterMs: number;

  constructor(response: Response) {
    super(`The answer was ${response.status}.`);
    this.retryAfterMs = (Number(response.headers.get("retry-after")) || 0) * 1000;
  }
}

const withTimeout = (signal?: AbortSignal): AbortSignal =>
  AbortSignal.any([AbortSignal.timeout(TIMEOUT_MS), ...(signal ? [signal] : [])]);

export async function fetchSiteKey(url: string, credentials: NodeCredentials, signal?: AbortSignal): Promise<string> {
  const headers = await signNodeRequest(credentials, { method: "GET", path: SITE_KEY_PATH });
  const response = await fetch(new URL(SITE_KEY_PATH, url), {
    headers,
    redirect: "error",
    signal: withTimeout(signal),
  });
  const text = await response.text();
  if (!response.ok) throw new NotDelivered(response);
  return siteKeySchema.parse(JSON.parse(text)).key;
}

/** Resolves once there is no point in sending the body again: it was accepted, or it never will be. */
export async function post(url: string, body: object, signal: AbortSignal): Promise<void> {
  const response = await fetch(url, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify(body),
    redirect: "error",
    signal: withTimeout(signal),
  });
  await response.arrayBuffer();
  if (!response.ok && response.status !== 400 && response.status !== 413) throw new NotDelivered(response);
}
