import http from "node:http";
import https from "node:https";
import { text } from "node:stream/consumers";
import { type NodeCredentials, signNodeRequest } from "../../../protocol/node-auth.ts";
import { SITE_KEY_PATH, siteKeySchema } from "../../../protocol/reports.ts";

const TIMEOUT_MS = 10_000;

interface Answer {
  status: number;
  retryAfterMs: number;
  body: string;
}

/** The receiver could not take it now, but may later. */
export class NotDelivered extends Error {
  readonly retryAfterMs: number;

  constructor({ status, retryAfterMs }: Answer) {
    super(`The answer was ${status}.`);
    this.retryAfterMs = retryAfterMs;
  }
}

const isSuccess = ({ status }: Answer): boolean => status >= 200 && status < 300;

/** Not `fetch`: its code and its WebAssembly parser would add about 5 MB to a node for life. */
async function send(url: URL, options: http.RequestOptions, body?: string): Promise<Answer> {
  const signal = AbortSignal.any([AbortSignal.timeout(TIMEOUT_MS), ...(options.signal ? [options.signal] : [])]);
  const { request } = url.protocol === "https:" ? https : http;
  const response = await new Promise<http.IncomingMessage>((resolve, reject) => {
    request(url, { ...options, signal, agent: false }, resolve)
      .on("error", reject)
      .end(body);
  });
  const retryAfterMs = (Number(response.headers["retry-after"]) || 0) * 1000;
  return { status: response.statusCode ?? 0, retryAfterMs, body: await text(response) };
}

export async function fetchSiteKey(url: string, credentials: NodeCredentials, signal?: AbortSignal): Promise<string> {
  const headers = await signNodeRequest(credentials, { method: "GET", path: SITE_KEY_PATH });
  const answer = await send(new URL(SITE_KEY_PATH, url), { headers, signal });
  if (!isSuccess(answer)) throw new NotDelivered(answer);
  return siteKeySchema.parse(JSON.parse(answer.body)).key;
}

/** Resolves once there is no point in sending the body again: it was accepted, or it never will be. */
export async function post(url: string, body: object, signal: AbortSignal): Promise<void> {
  const options = { method: "POST", headers: { "content-type": "application/json" }, signal };
  const answer = await send(new URL(url), options, JSON.stringify(body));
  if (!isSuccess(answer) && answer.status !== 400 && answer.status !== 413) throw new NotDelivered(answer);
}
