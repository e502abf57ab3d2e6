import http from "node:http";
import https from "node:https";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import type { Bytes } from "../../../protocol/encoding.ts";
import { type NodeCredentials, signNodeRequest } from "../../../protocol/node-auth.ts";
import type { Gateway, GatewayAnswer, GatewayRequest } from "../jobs/transfer.ts";
import { errorText } from "../support/error-text.ts";
import { FairShare } from "../support/fair-share.ts";
import { backoffMs } from "../support/waiting.ts";

const SILENCE_MS = 30_000;
const FINAL_STATUSES = new Set([400, 409, 413]);
const LONGEST_RETRY_MS = 30_000;
const LARGE_UPLOAD_BYTES = 1024 * 1024;

/** A long outage is asked less often, which makes a request late by a tenth of the outage at most. */
export const retryAfterMs = (failures: number, failingMs: number): number =>
  Math.max(backoffMs(failures), Math.min(failingMs / 10, LONGEST_RETRY_MS) * (0.5 + Math.random() / 2));

/** Signed requests to the gateway, on connections that stay open. */
export class GatewayClient implements Gateway {
  readonly #url: string;
  readonly #credentials: NodeCredentials;
  readonly #logger: Logger;
  readonly #transport: typeof http | typeof https;
  readonly #agent: http.Agent;
  // A slow link is divided by connection, so an account's part of it is the number that it holds.
  readonly #largeUploads = new FairShare({ size: 4, reserve: 12 });
  readonly #smallUploads = new FairShare({ size: 16, reserve: 32 });
  /** Callbacks and downloads, which never wait behind an upload. */
  readonly #others = new FairShare({ size: 128, reserve: 128 });

  constructor(url: string, credentials: NodeCredentials, logger: Logger) {
    this.#url = url;
    this.#credentials = credentials;
    this.#logger = logger;
    this.#transport = url.startsWith("https:") ? https : http;
    this.#agent = new this.#transport.Agent({ keepAlive: true, timeout: SILENCE_MS });
  }

  async send(request: GatewayRequest, signal: AbortSignal): Promise<GatewayAnswer> {
    const places = this.#placesFor(request);
    const claim = { account: request.account, signal };
    const startedAt = performance.now();
    for (let failures = 0; ; failures++) {
      const triedAt = performance.now();
      const answer = await places.run(() => this.#sendOnce(request, signal), claim).catch(errorText);
      signal.throwIfAborted();
      if (typeof answer !== "string" && (answer.ok || FINAL_STATUSES.has(answer.status))) return answer;
      // The first failure is most often a kept connection that the other side had just closed.
      if (failures === 0) continue;
      if (failures % 20 === 1) {
        const cause = typeof answer === "string" ? answer : `status ${answer.status}`;
        this.#logger.warn({ path: request.path.split("?")[0], cause }, "the gateway did not take a request; retrying");
      }
      const latestMs = Math.max(0, triedAt + LONGEST_RETRY_MS - performance.now());
      await sleep(Math.min(retryAfterMs(failures - 1, triedAt - startedAt), latestMs), undefined, { signal });
    }
  }

  close(): void {
    this.#agent.destroy();
  }

  #placesFor({ body }: GatewayRequest): FairShare {
    if (body === undefined || typeof body === "string") return this.#others;
    return body.length > LARGE_UPLOAD_BYTES ? this.#largeUploads : this.#smallUploads;
  }

  async #sendOnce(request: GatewayRequest, signal: AbortSignal): Promise<GatewayAnswer> {
    const { method, path, body } = request;
    const headers = await signNodeRequest(this.#credentials, request);
    if (body !== undefined) {
      headers["content-length"] = String(Buffer.byteLength(body));
      headers["content-type"] = typeof body === "string" ? "application/json" : "application/octet-stream";
    }
    const response = await new Promise<http.IncomingMessage>((resolve, reject) => {
      const outgoing = this.#transport.request(this.#url + path, { method, headers, signal, agent: this.#agent });
      outgoing.on("response", resolve).on("error", reject);
      outgoing.on("timeout", () => outgoing.destroy(new Error("no answer"))).end(body);
    });
    const status = response.statusCode ?? 0;
    return { ok: status >= 200 && status < 300, status, body: (await buffer(response)) as Bytes };
  }
}
